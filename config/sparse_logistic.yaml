description: Ten UAVs fit a sparse classifier, over links that are up in half of the rounds.
fleet:
  size: 10
network: {graph: geometric, uptime: 0.5}
problem: {kind: regression, loss: logistic, unknowns: 8, rows: 20, l1: 12}
