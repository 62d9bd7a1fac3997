"""Takes one number from a topic of the user's, whose type it finds in the ROS graph."""

from dataclasses import replace
from math import isfinite, nan
from typing import Any

import numpy as np

from dist_opt_ros.core.clocks.live import LiveField, TopicField
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.errors import InputError
from dist_opt_ros.ros.codec import BadMessage
from dist_opt_ros.ros.fields import NumberField
from dist_opt_ros.ros.fleet_node import SENSOR
from dist_opt_ros.ros.onboard.node import Device, TaskNode
from .notices import clocks_of


class FieldDevice(Device):
    def __init__(self, node: TaskNode, field: TopicField) -> None:
        super().__init__(node)
        if node.parameter("simulated", False):
            node.task.check_simulation()
        self._clocks, self._path, name = clocks_of(node), field.path, field.topics[node.agent]
        self._live = live = LiveField(field, self._clocks, node.agent)
        self.handlers = {TopicField: lambda request: live}
        self._name = name if name.startswith("/") else node.topic(node.agent, name)
        self._topic = node.resolve_topic_name(self._name)
        self._number: NumberField | None = None
        self._publishers, self._is_stamped = 0, False
        node.messages = replace(node.messages, sample_times=lambda *_: np.array([live.shown]))
        node.health.expect(self._topic)
        node.every(0.2, self._look_at_graph)

    def _look_at_graph(self) -> None:
        node, topic = self.node, self._topic
        node.input_patience = self._live.patience
        sources = node.get_publishers_info_by_topic(topic)
        # All UAVs are in one ROS graph, so drivers that use one name would be mixed unseen.
        if len(sources) > 1:
            fix = "Give each UAV's driver a name of its own."
            text = f"{topic} has {len(sources)} publishers, so it is left out. {fix}"
            node.serve(Notice("sensor", text, is_fault=True))
        elif sources:
            if not self._number:
                self._subscribe(sources[0].topic_type)
            assert self._number
            node.serve(Notice("sensor", f"Averaging {self._number.path} of {topic}."))
        self._publishers = len(sources)

    def _subscribe(self, type_name: str) -> None:
        try:
            self._number = NumberField(type_name, self._path)
        except InputError as error:
            raise InputError(f"fusion.topic {self._topic}: {error}") from None
        self.node.create_subscription(self._number.type, self._name, self._on_message, SENSOR)

    def _on_message(self, message: Any) -> None:
        assert self._number
        try:
            value = self._number.value(message)
        except BadMessage as bad:
            self.node.pace.peer.traffic.dropped[bad.reason] += 1
            self.node.health.refused(self._topic, str(bad))
            return
        self.node.health.heard(self._topic)
        if self._publishers <= 1:
            # A stamp of 0 among true ones is filled in on their clock.
            stamp = self._number.stamp(message)
            self._is_stamped |= stamp is not None
            time = stamp or (0.0 if self._is_stamped else self._clocks.wall())
            self._live.add([(time, value if isfinite(value) else nan)])
