# After You, Tempo and Xie (2018, VI). Set problem.cost to bring your own constraint and sampler.
description: Five UAVs fit an impulse response that holds for nearly every error in the data.
fleet: {size: 5}
problem: {kind: robust}
robust: {epsilon: 0.002, delta: 1e-4, uncertainty: 0.2}
