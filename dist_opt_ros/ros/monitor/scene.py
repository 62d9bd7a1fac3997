"""The swarm for RViz and Foxglove. Nothing is built for a topic that no one views."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.reports import Trace
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.results.colours import uav_colour
from dist_opt_ros.ros import geometry
from dist_opt_ros.ros.fleet_node import FleetNode, latched
from dist_opt_ros.scenario.inputs import Inputs

PATH_POINTS = 300
REDRAW_EVERY = 0.2
"""Seconds."""


class Scene:
    def __init__(self, node: FleetNode, inputs: Inputs) -> None:
        scenario = inputs.scenario
        self._node, self._links = node, np.column_stack(inputs.network.hears.nonzero())
        self._range = scenario.network.range if scenario.network.graph == "range" else np.inf
        self._size = float(scenario.grid.extent.max()) / 50
        # UAVs that do not fly are drawn on a circle, where every link shows.
        angles = 2 * np.pi * np.arange(scenario.fleet.size) / scenario.fleet.size
        circle = scenario.grid.extent * (
            0.5 + 0.4 * np.column_stack([np.cos(angles), np.sin(angles)])
        )
        has_places = scenario.tracking or scenario.network.graph == "range"
        self._positions = np.array(scenario.launch_points) if has_places else circle
        self._paths: list[list[Array]] = [[] for _ in self._positions]
        self._sources = {"found": np.zeros((0, 3)), "true_sources": np.zeros((0, 3))}

        self._views: list[tuple[Any, Callable[[], Any]]] = []
        self._add(MarkerArray, node.topic("swarm", "uavs"), self._uav_markers)
        self._add(MarkerArray, node.topic("swarm", "links"), self._link_markers)
        if scenario.tracking:
            self._add(MarkerArray, node.topic("swarm", "sources"), self._source_markers)
            for agent in range(scenario.fleet.size):
                self._add(Path, node.topic(agent, "path"), partial(self._path, agent))
        node.every(REDRAW_EVERY, self._redraw)

    def update(self, agent: int, trace: Trace) -> None:
        if trace.kind == "plan":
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
        poses = [geometry.pose(position, 0) for position in self._trail(agent)]
        return Path(header=geometry.header(0), poses=poses)

    def _uav_markers(self) -> MarkerArray:
        markers = []
        for agent, position in enumerate(self._positions):
            colour = uav_colour(agent)
            markers.append(self._marker("uav", agent, Marker.SPHERE_LIST, 1.2, colour, [position]))
            name = self._marker("name", agent, Marker.TEXT_VIEW_FACING, 1.5, "#ffffff", [])
            name.text, name.pose.position = (
                uav_name(agent),
                geometry.point(position + 1.5 * self._size),
            )
            markers.append(name)
            if len(trail := self._trail(agent)) > 1:
                markers.append(self._marker("path", agent, Marker.LINE_STRIP, 0.2, colour, trail))
        return MarkerArray(markers=markers)

    def _link_markers(self) -> MarkerArray:
        ends = self._positions[self._links]
        ends = ends[np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) <= self._range].reshape(-1, 2)
        return MarkerArray(
            markers=[self._marker("links", 0, Marker.LINE_LIST, 0.1, "#aaaaaa", ends)]
        )

    def _source_markers(self) -> MarkerArray:
        found, true = self._sources["found"], self._sources["true_sources"]
        return MarkerArray(
            markers=[
                self._marker("found", 0, Marker.CUBE_LIST, 0.8, "#ffd700", found),
                self._marker("true", 0, Marker.SPHERE_LIST, 0.8, "#ffffff", true),
            ]
        )

    def _marker(
        self, group: str, number: int, kind: int, size: float, colour: str, points: Iterable[Array]
    ) -> Marker:
        red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
        size *= self._size
        marker = Marker(header=geometry.header(0), ns=group, id=number, type=kind)
        marker.points = [geometry.point(position) for position in points]
        marker.scale = Vector3(x=size, y=size, z=size)
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
        if not marker.points and kind != Marker.TEXT_VIEW_FACING:  # RViz rejects an empty list
            marker.action = Marker.DELETE
        return marker
