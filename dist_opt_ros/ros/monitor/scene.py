"""The swarm for RViz and Foxglove. Nothing is built for a topic that no one views."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dist_opt_ros.core import Array, Trace, uav_name
from dist_opt_ros.flight.scans import FOUND, PLAN, TRUE_SOURCES
from dist_opt_ros.missions.plotting import uav_colour
from dist_opt_ros.ros.fleet_node import FleetNode, latched
from dist_opt_ros.ros.geometry import MESSAGES
from dist_opt_ros.scenario.scenario import Scenario

PATH_POINTS = 300
REDRAW_EVERY = 0.2
"""Seconds."""


class Scene:
    def __init__(self, node: FleetNode, scenario: Scenario) -> None:
        self._node, self._links = node, np.column_stack(scenario.topology.hears.nonzero())
        self._range = scenario.network.range if scenario.network.graph == "range" else np.inf
        extent = scenario.area.grid.extent
        self._size = float(extent.max()) / 50
        # UAVs that do not fly are drawn on a circle, where every link shows.
        angles = 2 * np.pi * np.arange(scenario.fleet.size) / scenario.fleet.size
        circle = extent * (0.5 + 0.4 * np.column_stack([np.cos(angles), np.sin(angles)]))
        has_places = scenario.scans or scenario.network.graph == "range"
        self._positions = np.array(scenario.flight.launch_points) if has_places else circle
        self._paths: list[list[Array]] = [[] for _ in self._positions]
        self._sources = {FOUND: np.zeros((0, 3)), TRUE_SOURCES: np.zeros((0, 3))}

        self._views: list[tuple[Any, Callable[[], Any]]] = []
        self._add(MarkerArray, node.topic("swarm", "uavs"), self._uav_markers)
        self._add(MarkerArray, node.topic("swarm", "links"), self._link_markers)
        if scenario.scans:
            self._add(MarkerArray, node.topic("swarm", "sources"), self._source_markers)
            for agent in range(scenario.fleet.size):
                self._add(Path, node.topic(agent, "path"), partial(self._path, agent))
        node.every(REDRAW_EVERY, self._redraw)

    def update(self, agent: int, trace: Trace) -> None:
        if trace.kind == PLAN:
            self._positions[agent] = trace.values[0, :2]
            self._paths[agent].append(trace.values[0, :2])
        elif trace.kind in self._sources:
            self._sources[trace.kind] = trace.values[0]

    def _add(self, kind: type, topic: str, build: Callable[[], Any]) -> None:
        self._views.append((self._node.create_publisher(kind, topic, latched()), build))

    def _redraw(self) -> None:
        for publisher, build in self._views:
            if publisher.get_subscription_count():
                publisher.publish(build())

    def _trail(self, agent: int) -> list[Array]:
        path = self._paths[agent]
        return path[:: -(1 + len(path) // PATH_POINTS)][::-1]

    def _path(self, agent: int) -> Path:
        poses = [MESSAGES.pose(position) for position in self._trail(agent)]
        return Path(header=MESSAGES.header(), poses=poses)

    def _uav_markers(self) -> MarkerArray:
        markers = []
        for agent, position in enumerate(self._positions):
            colour = uav_colour(agent)
            markers.append(self._marker("uav", agent, Marker.SPHERE_LIST, 1.2, colour, [position]))
            name = self._marker("name", agent, Marker.TEXT_VIEW_FACING, 1.5, "#ffffff", [])
            name.text = uav_name(agent)
            name.pose.position = MESSAGES.point(position + 1.5 * self._size)
            markers.append(name)
            if len(trail := self._trail(agent)) > 1:
                markers.append(self._marker("path", agent, Marker.LINE_STRIP, 0.2, colour, trail))
        return MarkerArray(markers=markers)

    def _link_markers(self) -> MarkerArray:
        ends = self._positions[self._links]
        ends = ends[np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) <= self._range].reshape(-1, 2)
        lines = self._marker("links", 0, Marker.LINE_LIST, 0.1, "#aaaaaa", ends)
        return MarkerArray(markers=[lines])

    def _source_markers(self) -> MarkerArray:
        found = self._marker("found", 0, Marker.CUBE_LIST, 0.8, "#ffd700", self._sources[FOUND])
        true = self._marker(
            "true", 0, Marker.SPHERE_LIST, 0.8, "#ffffff", self._sources[TRUE_SOURCES]
        )
        return MarkerArray(markers=[found, true])

    def _marker(
        self, group: str, number: int, kind: int, size: float, colour: str, points: Iterable[Array]
    ) -> Marker:
        red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
        size *= self._size
        marker = Marker(header=MESSAGES.header(), ns=group, id=number, type=kind)
        marker.points = [MESSAGES.point(position) for position in points]
        marker.scale = Vector3(x=size, y=size, z=size)
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
        if not marker.points and kind != Marker.TEXT_VIEW_FACING:  # RViz rejects an empty list
            marker.action = Marker.DELETE
        return marker
