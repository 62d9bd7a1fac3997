"""Real nodes in real processes, and a real node of the test's own to talk to them."""

import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from helpers import started, wait_for

from dist_opt_ros.ros.gazebo.installation import find_gazebo
from dist_opt_ros.ros.gazebo.programs import gazebo_commands
from dist_opt_ros.ros.processes.children import NodeProcesses
from dist_opt_ros.ros.processes.isolation import isolated
from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.scenario.scenario import Scenario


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


@contextmanager
def running_gazebo(bench, scenario, folder=".", speed=1.0):
    """The headless server and its bridge, once every UAV's odometry comes. No Gazebo is a failure.

    `scenario` is a loaded one, a file or keys. `speed` is the real-time factor.
    """
    from nav_msgs.msg import Odometry

    scenario = scenario if isinstance(scenario, Scenario) else FleetFile(scenario).scenario
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    commands = gazebo_commands(find_gazebo(), scenario, folder, bench.domain.id, speed=speed)
    children, unheard = NodeProcesses(Path(), folder), set(range(scenario.fleet.size))
    listen = bench.node.create_subscription
    subscriptions = [
        listen(Odometry, f"/uav{uav}/gazebo/odom", lambda _, uav=uav: unheard.discard(uav), 1)
        for uav in unheard
    ]
    try:
        for label, command in commands.items():
            children.run(label, command)
        bench.wait_for(lambda: children.check(False) or not unheard)
        for subscription in subscriptions:
            bench.node.destroy_subscription(subscription)
        yield
        children.check(False)
    finally:
        children.stop()
