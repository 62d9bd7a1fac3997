"""Real nodes in real processes, and a real node of the test's own to talk to them."""

import sys
from contextlib import ExitStack, contextmanager

from helpers import started, wait_for

from dist_opt_ros.ros.processes.isolation import isolated


class Bench:
    """A ROS domain that nothing else uses."""

    def __init__(self, stack):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self._stack = stack
        context = rclpy.Context()
        context.init(args=[])
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("test", context=context)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def start(self, executable, namespace="", **parameters):
        code = f"from dist_opt_ros.ros.executables import {executable} as main; exit(main())"
        arguments = ["--ros-args", "-r", f"__ns:=/{namespace}"]
        for name, value in parameters.items():
            arguments += ["-p", f"{name}:={value}"]
        return self.process(sys.executable, "-c", code, *arguments)

    def process(self, *command, **options):
        return self._stack.enter_context(started(*command, **options))

    def listen(self, kind, topic):
        """A list that grows with the topic's messages."""
        from dist_opt_ros.ros.fleet_node import latched

        messages = []
        self.node.create_subscription(kind, topic, messages.append, latched(10))
        return messages

    def wait_for(self, condition):
        return wait_for(condition, self.spin)

    def spin(self):
        self._executor.spin_once(timeout_sec=0.05)


@contextmanager
def open_bench():
    with ExitStack() as stack:
        domain = stack.enter_context(isolated())
        bench = Bench(stack)
        bench.domain = domain
        yield bench
