"""Keeps the gas that Gazebo draws on the sources as they drift."""

from std_msgs.msg import Float64

from dist_opt_ros.ros.fleet_node import FleetNode
from dist_opt_ros.world.field import Field
from dist_opt_ros.world.gazebo import drift_topics, leak_name

PERIOD = 0.5


def show_drift(node: FleetNode, field: Field) -> None:
    start = field.sources.copy()
    topics = [topic for number in range(len(start)) for topic in drift_topics(leak_name(number))]
    publishers = [node.create_publisher(Float64, topic, 1) for topic in topics]

    def show() -> None:
        for publisher, metres in zip(publishers, (field.sources - start).flat, strict=True):
            publisher.publish(Float64(data=float(metres)))

    node.every(PERIOD, show)
