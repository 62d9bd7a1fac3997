"""The safety layer on the real Gazebo, judged by its true poses."""

import os
from contextlib import ExitStack

import numpy as np
import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import Odometry
from trials import (
    HEIGHT,
    Trial,
    fence_and_encounters,
    field_for,
    fly_over_and_around,
    kill_at_the_worst_moment,
)

pytestmark = [pytest.mark.gazebo, pytest.mark.timeout(900)]
SPEEDUP = 2
SPEEDS = [*map(int, os.environ.get("SPEEDS", "8").split())]
"""Each takes two minutes, so CI flies only the hardest."""


@pytest.fixture
def fly(bench, gazebo):
    with ExitStack() as stack:

        def start(keys):
            keys |= {"vehicle": "gazebo"}
            stack.enter_context(gazebo(keys, speed=SPEEDUP))
            tracks = [[] for _ in keys["fleet"]["start"]]
            for uav, track in enumerate(tracks):
                topic = f"/uav{uav}/gazebo/odom"
                bench.node.create_subscription(Odometry, topic, follower(track), 1)
            bench.wait_for(lambda: all(tracks))
            stack.callback((trial := Trial(bench, keys, tracks, use_sim_time="true")).save)
            return trial

        yield start


def follower(track):
    def take(message):
        at, stamp, body = (
            message.pose.pose.position,
            message.header.stamp,
            message.twist.twist.linear,
        )
        speed = np.linalg.norm([body.x, body.y, body.z])
        track.append([stamp.sec + stamp.nanosec / 1e9, at.x, at.y, at.z, speed])

    return take


@pytest.mark.parametrize("speed", SPEEDS)
def test_the_fence_and_the_separation_hold(fly, speed):
    fence_and_encounters(fly(field_for(speed, crossing=6)), "Harmonic")


@pytest.mark.skipif("SPEEDS" not in os.environ, reason="it is long, and flown only with SPEEDS")
def test_it_flies_over_an_obstacle_and_another_uav_and_lands_clear_of_both(fly):
    fly_over_and_around(fly, "Harmonic")


@pytest.mark.parametrize("speed", SPEEDS)
def test_the_vehicle_of_a_killed_node_lands_inside_the_fence(fly, bench, speed):
    trial = fly(field_for(speed, 1, crossing=6))
    bench.start("world_node", scenario="fleet.yaml", use_sim_time="true")
    bench.wait_for(lambda: bench.node.count_publishers("/uav0/gazebo/enable") == 2)
    killed_at = kill_at_the_worst_moment(trial)
    trial.until(lambda: trial.now(0, HEIGHT) < 0.1)
    print(f"| Harmonic killed | {speed} | {trial.clearance(0, killed_at):.2f} |")
    assert trial.clearance(0) > 0


def test_a_node_that_is_restarted_at_a_low_height_keeps_it_flying_and_lands_it_gently(fly):
    keys = field_for(2, 1)
    keys["fleet"]["altitude"], keys["safety"]["land_after"] = 1.4, 1e4
    trial = fly(keys)
    trial.take_off()
    trial.run(8)
    trial.nodes[0].kill()
    began, trial.nodes[0] = trial.now(), trial.start_node(0)
    trial.until_said("restarted in the air")
    assert trial.since(0, began)[:, HEIGHT].min() > 1
    assert trial.cli("swarm land")[0] == 0
    assert trial.now(0, HEIGHT) < 0.1 and trial.since(0, began)[:, -1].max() < 1
