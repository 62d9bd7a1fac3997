"""The simulated gas, made visible."""

import numpy as np

from dist_opt_ros.core.gases import MG_PER_SECOND
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.dispersion import SOURCE_SIZE
from dist_opt_ros.world.sensors import WindSensors
from .shapes import Prop, Solid, drum

SHARES = (0.2, 0.4, 0.6, 0.8)
"""In still air, a dome covers the ground where a source exceeds each share of its peak."""
LEVELS = (3.0, 10.0, 30.0, 100.0)
"""In wind, a shell holds the air in which a leak's mean plume exceeds each of these mg/m³."""
TINTS = [(1.0, 0.75, 0.05), (1.0, 0.45, 0.0), (1.0, 0.2, 0.0), (1.0, 0.04, 0.0)]
VALVE = (0.85, 0.2, 0.05)


def leak_name(number: int) -> str:
    return f"leak{number}"


def clouds(airspace: Airspace) -> list[Prop]:
    """One for each source, where that is now."""
    field, sensors, props = airspace.field, airspace.sensors, []
    for number, (east, north) in enumerate(field.sources):
        heading = 0.0
        if isinstance(sensors, WindSensors):
            heading = -np.pi / 2 - np.radians(sensors.weather.bearing)
            looks = _plume(sensors, field.strengths[number], field.heights[number])
        else:
            looks = _domes(field.settings.plume_width)
        place, drifts = complex(east, north), field.settings.drift > 0
        props.append(Prop(leak_name(number), place, looks, heading, drifts=drifts))
    return props


def _domes(width: float) -> list[Solid]:
    sizes = 2 * width * np.sqrt(-2 * np.log(SHARES))
    domes = [
        Solid("ellipsoid", (size, size, size / 2), (0, 0, 0), tint, opacity=0.16)
        for size, tint in zip(sizes, TINTS, strict=True)
    ]
    return [drum(0.3, 0, 0.3, VALVE), *domes]


def _plume(sensors: WindSensors, rate: float, height: float) -> list[Solid]:
    """Each shell is a row of overlapping puffs, which points downwind."""
    weather, reach = sensors.weather, float(np.hypot(*sensors.field.grid.extent))
    looks = [drum(0.08, 0, height, (0.6, 0.6, 0.6)), drum(0.22, height - 0.2, height, VALVE)]
    for level, tint in zip(LEVELS, TINTS, strict=True):
        along = 0.5
        while along < reach:
            wide, tall = np.hypot(SOURCE_SIZE, weather.spreads(np.array(along)))
            heights = np.linspace(0, height + 4 * tall, 200)
            bells = np.exp(-((heights[:, None] + [-height, height]) ** 2) / (2 * tall**2))
            excess = bells.sum(axis=1) * rate * MG_PER_SECOND
            excess /= 2 * np.pi * wide * tall * weather.speed * level
            if excess.max() <= 1.05:
                break
            top, middle = heights[excess > 1][-1], heights[excess.argmax()]
            width = 2 * wide * np.sqrt(2 * np.log(excess.max()))
            length = min(max(width, 2 * wide), 2 * along)
            size = length, width, 2 * (top - middle)
            looks.append(Solid("ellipsoid", size, (along, 0, middle), tint, opacity=0.085))
            along += max(0.35 * length, 0.04 * along)
    return looks
