"""Builds the standard ROS messages that show a task, for a live topic and for a bag alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from .arrays import Array

FRAME = "map"
"""East-north-up, in metres from the area's south-west corner."""


@dataclass(frozen=True)
class Messages:
    """`new` makes a message from its type, such as "std_msgs/Header", and all of its fields."""

    new: Callable[..., Any]
    stamp: int = 0
    """Nanoseconds."""
    sample_times: Callable[[int, int], Array] = lambda start, count: start + np.arange(count)
    """Of `count` samples of the UAV's stream: seconds, or without a stream their numbers."""

    def at(self, stamp: int) -> "Messages":
        return replace(self, stamp=stamp)

    def number(self, value: float) -> Any:
        return self.new("std_msgs/Float64", data=float(value))

    def array(self, values: Array, *labels: str) -> Any:
        """With a label for each axis."""
        axis, shape = partial(self.new, "std_msgs/MultiArrayDimension"), values.shape
        axes = [axis(label=a, size=shape[k], stride=prod(shape[k:])) for k, a in enumerate(labels)]
        layout = self.new("std_msgs/MultiArrayLayout", dim=axes, data_offset=0)
        data = values.astype(float).ravel()
        return self.new("std_msgs/Float64MultiArray", layout=layout, data=data)

    def samples(self, times: Array, values: Array) -> Any:
        """Rows of a time and a value, with no header, so that any node can write them."""
        return self.array(np.column_stack([times, values]), "sample", "time_value")

    def header(self) -> Any:
        seconds, rest = divmod(self.stamp, 10**9)
        stamp = self.new("builtin_interfaces/Time", sec=seconds, nanosec=rest)
        return self.new("std_msgs/Header", stamp=stamp, frame_id=FRAME)

    def point(self, place: Array) -> Any:
        return self.new("geometry_msgs/Point", x=float(place[0]), y=float(place[1]), z=0.0)

    def pose(self, place: Array) -> Any:
        return self.new("geometry_msgs/PoseStamped", header=self.header(), pose=self._pose(place))

    def poses(self, places: Array) -> Any:
        """Rows that hold NaN are left out."""
        poses = [self._pose(place) for place in places if np.isfinite(place).all()]
        return self.new("geometry_msgs/PoseArray", header=self.header(), poses=poses)

    def occupancy(self, shares: Array, cell: float) -> Any:
        """A map (north, east) of values from 0 to 1, with cells of `cell` metres."""
        header, (height, width) = self.header(), shares.shape
        place = {"map_load_time": header.stamp, "origin": self._pose(np.zeros(2))}
        info = self.new(
            "nav_msgs/MapMetaData", resolution=cell, width=width, height=height, **place
        )
        # RViz's costmap palette keeps 99 and 100 for obstacles.
        data = (98 * np.clip(shares, 0, 1)).astype(np.int8).ravel()
        return self.new("nav_msgs/OccupancyGrid", header=header, info=info, data=data)

    def _pose(self, place: Array) -> Any:
        upright = self.new("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
        return self.new("geometry_msgs/Pose", position=self.point(place), orientation=upright)
