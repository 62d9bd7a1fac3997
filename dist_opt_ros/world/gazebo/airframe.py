"""What a UAV looks like. It is drawn 1.6 m wide, larger than it flies, to be seen over a site."""

from cmath import rect
from math import pi

from .shapes import Solid, block, drum

COLOURS = [(0.9, 0.02, 0.02), (0.0, 0.15, 0.95), (0.6, 0.0, 0.8), (0.0, 0.8, 0.75), (0.5, 0.9, 0.1)]
CARBON = (0.06, 0.06, 0.07)
ARM, ROTOR = 0.62, 0.34


def airframe(agent: int) -> list[Solid]:
    """Its origin is 5 cm above the ground that it stands on."""
    colour = COLOURS[agent % len(COLOURS)]
    solids = [
        Solid("ellipsoid", (0.7, 0.5, 0.34), (0, 0, 0.3), colour),
        drum(0.09, 0.03, 0.2, (0.9, 0.9, 0.9)),  # the gas sensor
    ]
    for side in (-0.24j, 0.24j):
        solids += [block(0.6, 0.04, -0.03, 0.01, CARBON, side), drum(0.025, 0, 0.3, CARBON, side)]
    for heading in (pi / 4, -pi / 4):
        solids.append(Solid("box", (2 * ARM, 0.08, 0.07), (0, 0, 0.3), CARBON, (0, 0, heading)))
        for motor in (rect(ARM, heading), -rect(ARM, heading)):
            solids.append(drum(0.08, 0.24, 0.42, CARBON, motor))
            solids.append(drum(ROTOR, 0.39, 0.41, colour, motor))
    return solids
