"""Puts what a program or its clocks have noticed into the log, and on `/diagnostics`."""

from dist_opt_ros.core.clocks.fresh import OwnClocks
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.ros.fleet_node import OK, WARN
from dist_opt_ros.ros.onboard.node import Device, TaskNode


class Notices(Device):
    def __init__(self, node: TaskNode) -> None:
        super().__init__(node)
        self.handlers = {Notice: self._note}
        self._newest: dict[str, Notice] = {}
        node.every(1.0, self._remind)

    def _note(self, notice: Notice) -> None:
        if notice != self._newest.get(notice.subject):
            self._newest[notice.subject] = notice
            self.node.health.note(notice.subject, WARN if notice.is_fault else OK, notice.text)

    def _remind(self) -> None:
        """The log takes only so many lines of a subject, and must not miss a fault that lasts."""
        for notice in self._newest.values():
            if notice.is_fault:
                self.node.health.note(notice.subject, WARN, notice.text)


def clocks_of(node: TaskNode) -> OwnClocks:
    return OwnClocks(node.seconds, lambda: node.get_clock().now().nanoseconds / 1e9, node.serve)
