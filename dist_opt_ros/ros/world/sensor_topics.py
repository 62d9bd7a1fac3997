"""The world's end of the `gas`, `wind` and `reading` topics, which may lose messages."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3Stamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from dist_opt_ros.core import Array
from dist_opt_ros.core.streams import Stream
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.codec import BadMessage, decode_samples
from dist_opt_ros.ros.fleet_node import FleetNode, latched
from dist_opt_ros.ros.geometry import MESSAGES
from dist_opt_ros.world.airspace import Airspace

REPEAT_EVERY = 0.1
"""Seconds."""


class SensorTopics:
    def __init__(self, node: FleetNode, airspace: Airspace) -> None:
        self._airspace, size = airspace, len(airspace.scans)
        self._gas = node.publishers_of_uavs(PointCloud2, "gas", size)
        has_wind = airspace.scans[0].wind is not None
        self._wind = node.publishers_of_uavs(Vector3Stamped, "wind", size) if has_wind else []

    def publish(self, agent: int, position: Array, stamp: int) -> None:
        """The UAV's newest scan, as if it were taken at `position`."""
        scan, points = self._airspace.scans[agent], position + self._airspace.sensors.offsets
        if scan.wind is not None:
            self._wind[agent].publish(geometry.wind(scan.wind, stamp))
        self._gas[agent].publish(geometry.gas_cloud(points, scan.readings, stamp))


class Feed(ABC):
    """`source` gives each UAV's samples from a start to a stop. `sensed` says how many exist."""

    def __init__(
        self,
        node: FleetNode,
        stream: Stream,
        size: int,
        source: Callable[[int, int], Array],
        sensed: Callable[[], float],
    ) -> None:
        self._reads, self._period = stream.reads, stream.period
        self._source, self._sensed = source, sensed
        self._publishers = node.publishers_of_uavs(Float64MultiArray, "reading", size)
        node.every(REPEAT_EVERY, partial(self.offer, again=True))

    @abstractmethod
    def offer(self, again: bool = False) -> None: ...

    def _publish(self, agent: int, start: int, stop: int) -> None:
        times, values = self._period * np.arange(start, stop), self._source(start, stop)[agent]
        self._publishers[agent].publish(MESSAGES.samples(times, values))


class AsyncFeed(Feed):
    """Gives all UAVs each window as soon as it is whole, and waits for no answer."""

    def __init__(self, *arguments: Any, timeout: float) -> None:
        super().__init__(*arguments)
        self._next, self._begin_by = 0, time.monotonic() + timeout

    def offer(self, again: bool = False) -> None:
        """`again` repeats the newest, for a UAV that has restarted."""
        heard_by_all = all(publisher.get_subscription_count() for publisher in self._publishers)
        if not (heard_by_all or self._next or time.monotonic() > self._begin_by):
            return
        sensed, ahead = self._sensed(), self._reads[self._next : self._next + 20]
        due = [read for read in ahead if read.stop <= sensed]
        self._next += len(due)
        if again and not due:
            due = self._reads[self._next - 1 : self._next]
        for read in due:
            for agent in range(len(self._publishers)):
                self._publish(agent, read.start, read.stop)


class LockstepFeed(Feed):
    """Gives each UAV the window that it reads next, as far as that has been sensed."""

    def __init__(self, node: FleetNode, stream: Stream, *arguments: Any) -> None:
        super().__init__(node, stream, *arguments)
        fleet = range(len(self._publishers))
        self._due, self._sent = dict.fromkeys(fleet, 0), dict.fromkeys(fleet, -1)
        for agent in fleet:
            topic, on_output = node.topic(agent, stream.output), partial(self._on_output, agent)
            node.create_subscription(Float64MultiArray, topic, on_output, latched(10))

    def offer(self, again: bool = False) -> None:
        """Send each whole window once. `again` repeats them, and sends unfinished ones too."""
        for agent, due in self._due.items():
            if due == len(self._reads):
                continue
            read = self._reads[due]
            stop = int(min(read.stop, self._sensed()))
            if stop > read.start and (again or (stop == read.stop and self._sent[agent] < due)):
                self._publish(agent, read.start, stop)
                self._sent[agent] = due if stop == read.stop else due - 1

    def _on_output(self, agent: int, message: Float64MultiArray) -> None:
        try:
            used_up_to = round(decode_samples(message)[-1, 0] / self._period) + 1
        except (BadMessage, IndexError):
            return
        while self._due[agent] < len(self._reads):
            if self._reads[self._due[agent]].stop > used_up_to:
                break
            self._due[agent] += 1
        self.offer()
