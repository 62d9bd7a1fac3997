# The setting of Du (2021, 6.2), with a speed limit and sources whose motion no UAV knows.
description: Three UAVs find three drifting methane sources and stay on them.
fleet:
  size: 3
  max_speed: 1.0  # m/s: one cell a step
network:
  graph: ring
area: {width: 50, height: 50, cell: 1}
sensor: {radius: 3, noise: 1}
field:
  sources: 3
  drift: 0.02  # m/s

tracking:  # source_tracking_node
  strategy: ucb
  steps: 600
problem:  # uav_node: agree on the meeting point nearest to all launch points
  kind: rendezvous
fusion:  # data_fusion_node: follow the mean of what the UAVs read below them
  method: dynamic_average
