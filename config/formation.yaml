description: Five UAVs form a circle and then a wedge, by distributed model predictive control.
fleet: {size: 5, max_speed: 4}
problem: {kind: formation}
formation: {shapes: [circle, wedge], max_acceleration: 1.5}
