description: Five UAVs fit one model to measurements that none of them shares.
fleet:
  size: 5
network:
  graph: ring
problem:
  kind: regression
  loss: squared
  unknowns: 4
  rows: 20  # drawn for each UAV; set `data` and `target` to use a table
method:
  name: auto
