# After Du (2021, ch. 4). His resilient_epigraph needs seven neighbours: a complete graph.
description: Eight UAVs find the meeting point with the shortest longest flight, while one lies.
fleet:
  start: [[2, 4], [45, 9], [30, 47], [12, 30], [25, 20], [38, 28], [18, 6], [8, 18]]
network: {graph: ring}
problem: {kind: minmax}
attack: {kind: constant, at_once: 1, target: [100, 100]}
