format: 1
name: long
description: ''
seed: 0
vehicle: kinematic
fleet:
  size: 2
  max_speed: 1.0
  altitude: 2.0
  start: null
safety:
  enabled: true
  acceleration: 4.0
  climb_rate: 1.0
  ceiling: 120.0
  fence: null
  no_fly: null
  separation: 2.0
  margin: 0.5
  lag: 0.5
  planner_timeout: 0.2
  odometry_timeout: 0.5
  land_after: 10.0
  low_battery: 0.3
network:
  graph: ring
  directed: false
  radius: null
  weights: auto
  uptime: 1.0
  correlation: 0.0
  discover: false
  range: 30.0
  mode: auto
  timeout: 60.0
  rate: null
  patience: null
  backlog: 512
  loss: 0.0
  burst: null
  delay: 0.0
  jitter: 0.0
  duplicates: 0.0
  partitions: null
  crashes: null
method:
  name: auto
  step: null
  options: null
  tolerance: null
  max_rounds: 200000
  despite_loss: false
robust:
  epsilon: 0.002
  delta: 0.0001
  samples: null
  uncertainty: 0.2
dispatch:
  demand: null
farm:
  layout: null
  wind_from: 270.0
  wind_speed: 8.0
  diameter: 80.0
  expansion: 0.04
  steps: null
  beta: null
formation:
  shapes: null
  spacing: 8.0
  steps_per_shape: 30
  period: 0.5
  horizon: 10
  max_acceleration: 1.5
  cohesion: 2.0
  gusts: 0.1
leaks:
  gas: null
  molar_mass: null
  temperature: 15.0
  pressure: 1013.25
  stability: null
  source_height: null
  background: null
  reference: null
  most: 8
logs:
  columns: null
  unit: null
  height: null
  wind: null
  wind_speed: null
  wind_from: null
  beams: null
  start: null
  stop: null
tracking:
  strategy: ucb
  steps: 100000
  period: 1.0
  length_scale: 4.0
  prior_std: 3.0
  threshold: 1.5
  memory: 60.0
  beta: 2.0
  travel_cost: 0.05
  separation: 6.0
  lane_spacing: null
  form: high_order
  dither: null
  gain: null
  consensus_gain: 1.0
area:
  width: 8.0
  height: 8.0
  cell: 1.0
site:
  origin: null
sensor:
  radius: 1.0
  noise: 1.0
  topic: gas
  lag: null
  saturation: null
  gain_spread: 0.1
  offset_spread: 0.3
  wind_noise: 0.3
  gps_error: 0.7
tables:
  decimal: auto
field:
  sources: 1
  drift: 0.02
  plume_width: 4.0
  spacing: 12.0
weather:
  model: puffs
  wind_speed: null
  wind_from: null
  stability: null
  background: 2.0
  background_drift: 0.1
signal:
  samples: 2500
  rate: 250.0
  sensors: null
world:
  speedup: null
record:
  bag: false
