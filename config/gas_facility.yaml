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
      corners: [[12, 31], [10.83, 33.83], [8, 35], [5.17, 33.83], [4, 31], [5.17, 28.17], [8, 27], [10.83, 28.17]]
    - name: tank 2
      height: 7
      corners: [[21, 31], [19.83, 33.83], [17, 35], [14.17, 33.83], [13, 31], [14.17, 28.17], [17, 27], [19.83, 28.17]]
    - name: pipes to the tanks
      height: 2.5
      corners: [[21.5, 30], [29.5, 30], [29.5, 32], [21.5, 32]]
    - name: compressor building
      height: 5.5
      corners: [[30, 27], [42, 27], [42, 35], [30, 35]]
    - name: vent stack
      height: 13
      corners: [[46, 33], [45.71, 33.71], [45, 34], [44.29, 33.71], [44, 33], [44.29, 32.29], [45, 32], [45.71, 32.29]]
    - name: inlet pipes
      height: 1.5
      corners: [[6, 10], [8, 10], [8, 26.5], [6, 26.5]]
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
