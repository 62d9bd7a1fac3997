description: Four agents on one-way links share out a small grid's demand at the least cost.
fleet: {size: 4}
network: {graph: directed_ring}
problem: {kind: dispatch, data: small_grid.m}
