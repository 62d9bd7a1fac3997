# `make demo-gazebo` flies this with `vehicle: gazebo`.
description: Three UAVs survey a gas facility between its tanks and buildings, and list two leaks.
fleet:
  start: [[12, 2], [24, 2], [36, 2]]
  max_speed: 3  # m/s
  altitude: 3  # m
area: {width: 48, height: 36, cell: 2}
site:
  obstacles:
    - name: tank 1
      height: 7
      corners: [[12, 32], [10.83, 34.83], [8, 36], [5.17, 34.83], [4, 32], [5.17, 29.17], [8, 28], [10.83, 29.17]]
    - name: tank 2
      height: 7
      corners: [[21, 32], [19.83, 34.83], [17, 36], [14.17, 34.83], [13, 32], [14.17, 29.17], [17, 28], [19.83, 29.17]]
    - name: pipes to the tanks
      height: 2.5
      corners: [[21.5, 31], [29.5, 31], [29.5, 33], [21.5, 33]]
    - name: compressor building
      height: 5.5
      corners: [[30, 28], [42, 28], [42, 36], [30, 36]]
    - name: vent stack
      height: 13
      corners: [[46, 34], [45.71, 34.71], [45, 35], [44.29, 34.71], [44, 34], [44.29, 33.29], [45, 33], [45.71, 33.29]]
    - name: inlet pipes
      height: 1.5
      corners: [[6, 10], [8, 10], [8, 27.5], [6, 27.5]]
    - name: separator
      height: 4
      corners: [[22, 21], [21.56, 22.06], [20.5, 22.5], [19.44, 22.06], [19, 21], [19.44, 19.94], [20.5, 19.5], [21.56, 19.94]]
sensor: {radius: 0, noise: 0.05, lag: 1, saturation: 1000}
weather: {model: plume, wind_speed: 3, wind_from: 275, stability: D}
field:
  drift: 0
  sources:
    - {east: 9, north: 11, height: 2.8, rate_kg_h: 1.5}
    - {east: 23, north: 21, height: 2.8, rate_kg_h: 1.5}

tracking:
  strategy: survey  # lanes across the wind, as the site is small
  lane_spacing: 5  # m
  steps: 90
leaks: {source_height: 2.8, stability: D}  # what the operator knows: the vents' height, and the weather
fusion:
  method: calibration
problem:
  kind: leaks
