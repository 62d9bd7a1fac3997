"""Five hosts on a private bridge, whose kernels drop packets. The nodes inject no fault here."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from helpers import started, wait_for, worst_error, write_regression

pytestmark = [pytest.mark.ros, pytest.mark.timeout(400)]

FLEET = range(5)
NODE = "from dist_opt_ros.ros.executables import onboard_nodes; exit(onboard_nodes())"
OBSERVER = """
import pathlib, rclpy
from std_msgs.msg import String
from dist_opt_ros.ros.fleet_node import latched

def save(uav, message):
    pathlib.Path("draft").write_text(message.data)
    pathlib.Path("draft").replace(f"uav{uav}.json")

rclpy.init()
node = rclpy.create_node("observer")
for uav in range(5):
    topic = f"/uav{uav}/optimization/result"
    node.create_subscription(String, topic, lambda m, uav=uav: save(uav, m), latched())
rclpy.spin(node)
"""
RULES = """
table ip radio {
    chain parted {}
    chain input {
        type filter hook input priority 0;
        iifname "eth0" counter
        iifname "eth0" numgen random mod 100 < 30 counter drop
        jump parted
    }
}
"""


class Hosts:
    """Network namespaces that lead nowhere but to each other. The host 5 holds the bridge."""

    def __init__(self, stack):
        self._stack, self._names = stack, [f"dist-opt-{os.getpid()}-{host}" for host in range(6)]
        for name in self._names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("network namespaces cannot be made here")
            stack.callback(subprocess.run, ["ip", "netns", "delete", name])
        self.call(5, "ip link add eth0 type bridge mcast_snooping 0")
        for host in FLEET:
            self.call(5, f"ip link add port{host} type veth peer eth0 netns {self._names[host]}")
            self.call(5, f"ip link set port{host} master eth0 up")
            self.call(host, "nft -f -", RULES)
        for host in range(6):
            self.call(host, f"ip address add {self.address(host)}/24 dev eth0")
            self.call(host, "ip link set eth0 up")
            self.call(host, "ip link set lo up")
            self.call(host, "ip route add 224.0.0.0/4 dev eth0")

    @staticmethod
    def address(host):
        return f"192.0.2.{host + 1}"

    def call(self, host, command, text=""):
        words = ["ip", "netns", "exec", self._names[host], *command.split()]
        return subprocess.run(
            words, input=text, text=True, stdout=subprocess.PIPE, check=True
        ).stdout

    def start(self, host, code, *arguments):
        # Shared memory would go round the bridge.
        network = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        command = ["ip", "netns", "exec", self._names[host], sys.executable, "-c", code, *arguments]
        return self._stack.enter_context(started(*command, env=os.environ | network))


@pytest.fixture
def hosts():
    if os.geteuid():
        pytest.skip("making network namespaces needs root")
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    with ExitStack() as stack:
        yield Hosts(stack)


def test_five_hosts_bear_loss_a_partition_and_a_kill(hosts):
    random = np.random.default_rng(730)
    features, target = random.normal(size=(50, 3)), random.normal(size=50)
    fleet = {"fleet": {"size": 5}, "network": {"mode": "async"}}
    Path("fleet.yaml").write_text(
        json.dumps(fleet | {"problem": write_regression(features, target)})
    )

    def start(uav):
        options = ["-r", f"__ns:=/uav{uav}", "-p", "scenario:=fleet.yaml"]
        return hosts.start(uav, NODE, "--ros-args", *options)

    def assert_optimal(members):
        def outcomes():
            files = [Path(f"uav{uav}.json") for uav in members]
            said = [json.loads(file.read_text()) for file in files if file.exists()]
            done = [(o["status"], o["members"]) for o in said] == [("converged", members)] * len(
                files
            )
            return done and said

        rows = np.isin(np.arange(50) % 5, members)
        expected = np.linalg.lstsq(features[rows], target[rows], rcond=None)[0]
        x = np.array([outcome["own"]["x"][0] for outcome in wait_for(outcomes, seconds=240)])
        assert worst_error(x, expected) < 1e-6

    hosts.start(5, OBSERVER)
    nodes = [start(uav) for uav in FLEET]
    assert_optimal([*FLEET])

    for host in FLEET:
        others = ",".join(hosts.address(uav) for uav in FLEET if (uav < 2) != (host < 2))
        hosts.call(host, f"nft add rule ip radio parted ip saddr {{{others}}} drop")
    assert_optimal([0, 1])
    assert_optimal([2, 3, 4])
    for host in FLEET:
        hosts.call(host, "nft flush chain ip radio parted")
    assert_optimal([*FLEET])

    nodes[3].kill()
    assert_optimal([0, 1, 2, 4])
    Path("uav3.json").unlink()
    start(3)
    assert_optimal([*FLEET])

    rules = json.loads(hosts.call(0, "nft --json list chain ip radio input"))["nftables"]
    steps = [step for entry in rules for step in entry.get("rule", {}).get("expr", [])]
    arrived, dropped = (step["counter"]["packets"] for step in steps if "counter" in step)
    assert dropped / arrived == pytest.approx(0.3, abs=0.1)
