# After Du (2021, 6.1.4): three fair and two useless sensors, on one-way links.
description: Five UAVs merge noisy readings of one heartbeat, with unknown gains and offsets.
fleet:
  size: 5
network:
  graph: directed_ring
signal:
  samples: 2500
fusion:
  method: max_snr
