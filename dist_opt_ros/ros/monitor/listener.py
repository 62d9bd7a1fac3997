"""A node of the command line's own, in the user's ROS domain."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

Wait = Callable[[Callable[[], object], float], bool]
"""Serves the node until a condition holds or some seconds are up. Returns whether it held."""


@contextmanager
def listening(name: str) -> Iterator[tuple[Node, Wait]]:
    context = rclpy.Context()
    context.init(args=["--ros-args", "--disable-external-lib-logs"])
    try:
        node = rclpy.create_node(name, context=context, start_parameter_services=False)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)

        def wait(condition: Callable[[], object], seconds: float) -> bool:
            end = time.monotonic() + seconds
            while not (holds := bool(condition())) and time.monotonic() < end:
                executor.spin_once(timeout_sec=0.05)
            return holds

        try:
            yield node, wait
        finally:
            node.destroy_node()
    finally:
        context.try_shutdown()
