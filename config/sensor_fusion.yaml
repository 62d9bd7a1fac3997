# After Xu (2016, 5.5).
description: Fifty sensors, with one measurement each, estimate four parameters.
fleet:
  size: 50
network: {graph: geometric}
problem: {kind: sensor_fusion, unknowns: 4}
