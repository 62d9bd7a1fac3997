"""What an obstacle looks like. Its outline decides, and it collides as the whole of that."""

import re
from cmath import phase, rect
from math import pi
from typing import Any

import numpy as np

from .shapes import Prop, Solid, block, drum

WHITE, STEEL, DARK = (0.92, 0.92, 0.9), (0.62, 0.65, 0.68), (0.2, 0.22, 0.25)
RED, YELLOW, BLUE = (0.75, 0.12, 0.1), (0.9, 0.72, 0.1), (0.15, 0.32, 0.55)
WALL, GLASS, CONCRETE = (0.8, 0.76, 0.66), (0.25, 0.4, 0.5), (0.7, 0.7, 0.68)


def equipment(number: int, obstacle: dict[str, Any]) -> Prop:
    """A round one is a tank or a stack, and a rectangle a building or, by its name, pipes."""
    from shapely.geometry import Polygon  # late, as most runs do not fly

    outline, height = Polygon(obstacle["corners"]), float(obstacle["height"])
    name = f"obstacle{number}_{re.sub('[^A-Za-z0-9]+', '_', obstacle['name'])[:40]}"
    middle = complex(outline.centroid.x, outline.centroid.y)
    corners = [complex(*corner) - middle for corner in outline.exterior.coords[:-1]]
    radius = max(map(abs, corners))
    if outline.area > 0.89 * pi * radius**2:  # an octagon is round
        looks = (_stack if height > 6 * radius else _tank)(radius, height)
        return Prop(name, middle, looks, collision=drum(radius, 0, height, WHITE))
    sides = sorted([corners[1] - corners[0], corners[2] - corners[1]], key=abs)
    width, length = map(abs, sides)
    if len(corners) == 4 and np.allclose(np.abs(corners), radius, rtol=0.01):
        looks = (_pipes if "pipe" in obstacle["name"].lower() else _building)(length, width, height)
        return Prop(name, middle, looks, phase(sides[1]), block(length, width, 0, height, WHITE))
    prism = Solid("prism", (0, 0, height), (0, 0, 0), WALL, corners=corners)
    return Prop(name, middle, [prism], collision=prism)


def _tank(radius: float, height: float) -> list[Solid]:
    inner, dome = 0.94 * radius, min(0.25 * radius, 0.2 * height)
    eaves, ladder = height - dome, rect(0.95 * radius, -2.0)
    return [
        drum(radius, 0, 0.05 * height, CONCRETE),
        drum(inner, 0, eaves, WHITE),
        drum(1.01 * inner, 0.68 * eaves, 0.8 * eaves, BLUE),
        drum(1.02 * inner, 0.98 * eaves, eaves, STEEL),
        Solid("ellipsoid", (2 * inner, 2 * inner, 2 * dome), (0, 0, eaves), WHITE),
        drum(0.05 * radius, 0, height, YELLOW, ladder),
    ]


def _stack(radius: float, height: float) -> list[Solid]:
    ends = height * np.linspace(0.55, 0.99, 6)
    bands = [drum(0.62 * radius, ends[i], ends[i + 1], WHITE if i % 2 else RED) for i in range(5)]
    return [
        drum(radius, 0, 0.06 * height, CONCRETE),
        drum(0.7 * radius, 0, ends[0], STEEL),
        drum(radius, 0.985 * ends[0], ends[0], DARK),
        *bands,
        drum(0.68 * radius, ends[-1], height, DARK),
    ]


def _building(length: float, width: float, height: float) -> list[Solid]:
    eaves, bays = 0.82 * height, min(max(round(length / 3), 1), 12)
    bay, deep = 0.96 * length / bays, 0.96 * width
    looks = [
        block(0.96 * length, deep, 0, eaves, WALL),
        block(0.97 * length, 0.97 * width, 0, 0.08 * height, CONCRETE),
        block(length, width, eaves, 0.87 * height, BLUE),
        block(0.975 * length, 0.4 * width, 0, 0.6 * eaves, STEEL),  # a door at each end
    ]
    for along in bay * (np.arange(bays) - (bays - 1) / 2):
        fan = 0.3 * min(bay, width)
        looks.append(block(0.6 * bay, 1.01 * deep, 0.55 * eaves, 0.8 * eaves, GLASS, along))
        looks.append(drum(fan, eaves, 0.99 * height, STEEL, along))
        looks.append(drum(0.8 * fan, eaves, height, DARK, along))
    return looks


def _pipes(length: float, width: float, height: float) -> list[Solid]:
    bore, looks = min(0.26 * width, 0.3 * height), []
    beam, frames = height - bore, min(max(round(length / 3), 1), 30) + 1
    for across, colour in zip((-0.32, 0, 0.32), (YELLOW, STEEL, WHITE), strict=True):
        at = 0, across * width, height - bore / 2
        looks.append(Solid("cylinder", (bore, bore, length), at, colour, (0, pi / 2, 0)))
    for along in np.linspace(-0.47, 0.47, frames) * length:
        looks.append(block(bore / 2, width, beam - bore / 2, beam, DARK, along))
        for side in (-0.43j, 0.43j):
            looks.append(block(bore / 2, bore / 2, 0, beam, DARK, along + side * width))
    return looks
