# The farm of Xu (2016, 4.5). Set farm.layout, or problem.data to a table, for your own.
description: Twelve turbines raise the farm's power, each knowing only its own.
network: {graph: grid}
problem: {kind: wind_farm}
farm: {wind_from: 270}
