# After Jakovetić (2013, 6.6.2).
description: Twenty radios find which of 25 sites transmit on which of 6 bands, by a Lasso.
fleet:
  size: 20
network: {graph: geometric}
problem: {kind: spectrum_sensing, l1: 1}
