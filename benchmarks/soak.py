"""The memory of real nodes over a long flight, with loss, repeated faults and bad messages."""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import yaml

from dist_opt_ros.ros.processes.isolation import isolated

SPEEDUP, SIZE = 10, 3


def scenario(seconds):
    """Every 300 s of the flight, a UAV restarts and another is cut off."""
    starts = range(0, SPEEDUP * seconds, 300)
    network = {"loss": 0.3, "jitter": 1, "duplicates": 0.1}
    network["crashes"] = [
        {"uav": k % SIZE, "at": at + 50, "restart": at + 110} for k, at in enumerate(starts)
    ]
    network["partitions"] = [{"uavs": [1], "at": at + 150, "until": at + 230} for at in starts]
    return {
        "fleet": {"size": SIZE},
        "network": network,
        "tracking": {"steps": SPEEDUP * seconds + 3000},
        "problem": {"kind": "regression", "loss": "logistic"},
        "fusion": {"method": "max_snr"},
        "world": {"speedup": SPEEDUP},
    }


def soak(run, seconds):
    """Megabytes by process, once a second, while a node of its own sends nonsense."""
    import rclpy
    from std_msgs.msg import Float64MultiArray

    rclpy.init(args=[])
    node, random = rclpy.create_node("nonsense"), np.random.default_rng(0)
    topics = [f"/uav0/{task}/state" for task in ("optimization", "tracking", "fusion")]
    publishers = [node.create_publisher(Float64MultiArray, topic, 1) for topic in topics]
    megabytes = {}
    for _ in range(seconds):
        for _ in range(20):
            for publisher in publishers:
                publisher.publish(Float64MultiArray(data=[1.0, *random.normal(size=200)]))
            time.sleep(0.05)
        assert run.poll() is None, "the run has ended early"
        for child in psutil.Process(run.pid).children():
            megabytes.setdefault((child.cmdline()[3], child.pid), []).append(
                child.memory_info().rss / 1e6
            )
    rclpy.shutdown()
    return megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    seconds = parser.parse_args().seconds
    with TemporaryDirectory() as folder, isolated() as domain:
        Path(folder, "soak.yaml").write_text(yaml.safe_dump(scenario(seconds)))
        domain.release()  # for the run to take
        command = [sys.executable, "-m", "dist_opt_ros", "run", "soak.yaml", "--backend", "ros"]
        with subprocess.Popen(command, cwd=folder, stdout=sys.stderr) as run:
            try:
                megabytes = soak(run, seconds)
            finally:
                run.terminate()
    print("| Node | MB after a fifth | MB at the end | Ratio |\n|---|---|---|---|")
    for name in dict.fromkeys(name for name, _ in megabytes):
        ends = [(own[len(own) // 5], own[-1]) for (n, _), own in megabytes.items() if n == name]
        early, late = max(ends, key=lambda pair: pair[1] / pair[0])
        print(f"| `{name}` | {early:.1f} | {late:.1f} | {late / early:.3f} |")


if __name__ == "__main__":
    main()
