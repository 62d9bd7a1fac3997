description: Three agents, one for each harvest, choose what a farmer should sow.
fleet: {size: 3}
problem: {kind: two_stage, data: farmer.cor}
