"""The site around the equipment, and the view of it all."""

from cmath import polar, rect
from itertools import pairwise, product
from math import pi, tan

import numpy as np
from scipy.spatial.transform import Rotation

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.flight.fence import polygon_of
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.settings import FlightSettings
from .shapes import Prop, Solid, block, drum

GRASS, GRAVEL, ASPHALT = (0.24, 0.36, 0.14), (0.42, 0.41, 0.39), (0.14, 0.14, 0.16)
PAINT, TAPE, BARK = (0.9, 0.9, 0.9), (0.8, 0.1, 0.1), (0.3, 0.22, 0.15)
FIELD_OF_VIEW, FRAME = 1.0, (1280, 720)
"""Across the frame, in rad, and its pixels."""
PITCH, YAW = 0.26, pi / 2 - 0.1


def grounds(flight: FlightSettings) -> list[Prop]:
    """Only the ground collides. All else is flat, or stands well outside the fence."""
    low, high = _bounds(flight)
    middle, (width, depth) = level((low + high) / 2), high - low
    far, area = 2000 + 4 * max(width, depth), flight.area
    lawn = Solid("plane", (far, far, 0), (0, 0, 0), GRASS)
    yard = block(area.width + 4, area.height + 4, -0.1, 0.01, GRAVEL)
    road = [block(far, 5, -0.1, 0.02, ASPHALT)]
    road += [block(2, 0.15, 0, 0.03, PAINT, 5 * dash) for dash in range(-20, 21)]
    props = [
        Prop("ground", middle, [lawn], collision=lawn),
        Prop("yard", complex(area.width, area.height) / 2, [yard]),
        Prop("road", complex(middle.real, low[1] - 7), road),
        Prop("trees", middle, _trees(width, depth)),
    ]
    for number, point in enumerate(flight.launch_points):
        rings = [(1.0, 0.02, ASPHALT), (0.85, 0.023, PAINT), (0.75, 0.026, ASPHALT)]
        pad = [drum(radius, 0, top, colour) for radius, top, colour in rings]
        props.append(Prop(f"pad{number}", level(point), pad))
    polygons = filter(None, [flight.safety.fence, *(flight.safety.no_fly or ())])
    for number, corners in enumerate(map(polygon_of, polygons)):
        for edge, (start, end) in enumerate(pairwise([*corners, corners[0]])):
            length, heading = polar(end - start)
            tape = [block(length, 0.15, 0, 0.04, TAPE)]
            props.append(Prop(f"fence{number}_{edge}", (start + end) / 2, tape, heading))
    return props


def view(flight: FlightSettings) -> list[float]:
    """The nearest pose, from the south and above, from which a camera sees wherever UAVs fly."""
    area, altitude = flight.area, flight.fleet.altitude
    places = [*product((0, area.width), (0, area.height)), *map(tuple, flight.launch_points)]
    points = [[*place, height] for place in places for height in (0, altitude + 1)]
    for obstacle in flight.site.obstacles or ():
        points += [[*corner, obstacle["height"]] for corner in obstacle["corners"]]
    turn = Rotation.from_euler("ZY", [YAW, PITCH])
    ahead, left, up = turn.apply(np.array(points), inverse=True).T
    across = 0.96 * tan(FIELD_OF_VIEW / 2)
    upright = across * FRAME[1] / FRAME[0]
    # Each edge of the frame is a plane that has all points on one side.
    most, least = (left - across * ahead).max(), (left + across * ahead).min()
    top, bottom = (up - upright * ahead).max(), (up + upright * ahead).min()
    back = max((most - least) / (2 * across), (top - bottom) / (2 * upright))
    # What room there is to spare goes to the sky.
    place = turn.apply([-back, (most + least) / 2, bottom + 0.97 * upright * back])
    return [*place.tolist(), 0.0, PITCH, YAW]


def _bounds(flight: FlightSettings) -> tuple[Array, Array]:
    corners = [[0.0, 0.0], [flight.area.width, flight.area.height]]
    points = np.array([*corners, *flight.launch_points, *(flight.safety.fence or [])])
    margin = flight.safety.margin
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _trees(width: float, depth: float) -> list[Solid]:
    """To the north, so that they hide nothing."""
    random, solids = random_stream(0, "field"), []
    for _ in range(45):
        distance = np.hypot(width, depth) / 2 + random.uniform(10, 70)
        at, tall = rect(distance, random.uniform(0.1, pi - 0.3)), random.uniform(4, 7.5)
        green = (random.uniform(0.14, 0.26), random.uniform(0.3, 0.4), 0.14)
        crown = Solid("ellipsoid", (0.8 * tall,) * 3, (at.real, at.imag, 0.62 * tall), green)
        solids += [drum(0.04 * tall, 0, 0.4 * tall, BARK, at), crown]
    return solids
