# After Nedić and Liu (2018, 5.2).
description: Least squares over one-way links that come and go.
network:
  graph: [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [5, 0], [0, 3], [4, 2], [1, 5]]
  directed: true
  uptime: 0.6
problem: {kind: regression, unknowns: 4, rows: 3}
