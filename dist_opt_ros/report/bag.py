"""A run's time series as a rosbag2 MCAP, on the nodes' own topics. It needs no ROS."""

from collections.abc import Iterator
from heapq import merge
from importlib.util import find_spec
from typing import Any, Final

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.errors import SettingError
from dist_opt_ros.missions.tracking.uav import Mode
from dist_opt_ros.report.summary import Run
from dist_opt_ros.scenario.scenario import Scenario

BAG = "bag"
METADATA_VERSION: Final = 8
"""Jazzy and later read it."""

Messages = Iterator[tuple[float, str, Any]]
"""The time in seconds, the topic and the message, in the order of time."""


def check_bag_writer() -> None:
    if not find_spec("rosbags"):
        raise SettingError("record.bag", "needs rosbags. Run `pip install 'dist_opt_ros[bag]'`.")


def write_bag(run: Run, scenario: Scenario) -> None:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    assert run.folder
    store = get_typestore(Stores.ROS2_JAZZY)
    series, topics = _Series(run, scenario, store.types), {}
    streams = series.poses(), series.maps(), series.estimates(), series.fused()
    path = run.folder / BAG
    with Writer(path, version=METADATA_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
        for seconds, topic, message in merge(*streams, key=lambda entry: entry[0]):
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(topics[topic], round(seconds * 1e9), store.serialize_cdr(message, kind))


class _Series:
    def __init__(self, run: Run, scenario: Scenario, types: Any) -> None:
        self._run, self._arrays, self._scenario, self._types = run, run.arrays, scenario, types

    def poses(self) -> Messages:
        for k, step in enumerate(self._arrays.get("steps", ())):
            time = step * self._scenario.live_period
            for agent in np.flatnonzero(self._arrays["modes"][k] != Mode.LOST).tolist():
                pose = self._pose(self._arrays["positions"][k, agent])
                stamped = self._new("geometry_msgs/PoseStamped", self._header(time), pose)
                yield time, f"/{uav_name(agent)}/pose", stamped
            if len(truth := self._arrays.get("true_sources", ())):  # leaks stand still, so have one
                yield time, "/world/sources", self._points(time, truth[min(k, len(truth) - 1)])

    def maps(self) -> Messages:
        for k, step in enumerate(self._arrays.get("belief_steps", ())):
            time, belief = step * self._scenario.live_period, self._arrays["belief"][k]
            uav, header = self._run.summary["tasks"]["tracking"]["seen_by"], self._header(time)
            (height, width), origin = belief.shape, self._pose(np.zeros(2))
            cell = self._scenario.area.width / width
            info = self._new("nav_msgs/MapMetaData", header.stamp, cell, width, height, origin)
            shares = np.clip(belief.ravel() / max(float(self._arrays["belief"].max()), 1e-9), 0, 1)
            grid = self._new("nav_msgs/OccupancyGrid", header, info, (98 * shares).astype(np.int8))
            yield time, f"/{uav}/belief", grid
            yield time, f"/{uav}/sources", self._points(time, self._arrays["belief_sources"][k])

    def estimates(self) -> Messages:
        rate = self._scenario.rate("optimization")
        for k, round_ in enumerate(self._arrays.get("x_rounds", ())):
            for agent, x in enumerate(self._arrays["x"][k]):
                if not np.isnan(x).all():
                    yield round_ / rate, f"/{uav_name(agent)}/estimate", self._array(x, "x")

    def fused(self) -> Messages:
        starts = self._arrays.get("window_starts", np.zeros(0, int)).tolist()
        period, is_live = self._scenario.live_period, self._scenario.fuses_live
        for start, stop in zip(starts, [*starts[1:], None], strict=False):
            for agent, values in enumerate(self._arrays["fused"][:, start:stop]):
                if not np.isnan(values).all():
                    times = (start + np.arange(len(values))) * (period if is_live else 1)
                    pairs = self._array(np.column_stack([times, values]), "sample", "time_value")
                    yield start * period, f"/{uav_name(agent)}/fused", pairs

    def _new(self, kind: str, *fields: Any) -> Any:
        return self._types[kind.replace("/", "/msg/")](*fields)

    def _header(self, seconds: float) -> Any:
        stamp = self._new("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))
        return self._new("std_msgs/Header", stamp, "map")

    def _pose(self, point: Array) -> Any:
        position = self._new("geometry_msgs/Point", float(point[0]), float(point[1]), 0.0)
        upright = self._new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
        return self._new("geometry_msgs/Pose", position, upright)

    def _points(self, seconds: float, points: Array) -> Any:
        poses = [self._pose(point) for point in points if np.isfinite(point).all()]
        return self._new("geometry_msgs/PoseArray", self._header(seconds), poses)

    def _array(self, values: Array, *labels: str) -> Any:
        dimensions = [
            self._new(
                "std_msgs/MultiArrayDimension", label, size, int(np.prod(values.shape[axis:]))
            )
            for axis, (label, size) in enumerate(zip(labels, values.shape, strict=True))
        ]
        layout = self._new("std_msgs/MultiArrayLayout", dimensions, 0)
        return self._new("std_msgs/Float64MultiArray", layout, values.astype(float).ravel())
