description: Three UAVs survey a windy site, and list its leaks with their rates.
fleet:
  size: 3
  max_speed: 5  # m/s
  altitude: 1.5  # m
network:
  graph: ring
area: {width: 200, height: 200, cell: 4}
sensor: {radius: 0, noise: 0.05, lag: 1, saturation: 1000}
field:
  sources: 3
  drift: 0
  spacing: 20  # m

tracking:  # source_tracking_node: sweep across the wind, and close in on each plume's head
  strategy: ucb
  steps: 600
fusion:  # data_fusion_node: each sensor's gain against the fleet's mean
  method: calibration
problem:  # uav_node: how many leaks, where, and how many kg/h
  kind: leaks
