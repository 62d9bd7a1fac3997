# After Jakovetić (2013, 4.7). The source is at (0.2, 0.2) on the unit square.
description: Seventy microphones locate a sound by the energy that each hears.
fleet:
  size: 70
network: {graph: geometric}
problem: {kind: source_localization}
