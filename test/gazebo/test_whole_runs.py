"""`dist-opt run` with `vehicle: gazebo`, on the real one."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import summary_in, wait_for

from dist_opt_ros.ros.gazebo.installation import find_gazebo

pytestmark = pytest.mark.gazebo

SOURCE, LAUNCHES = np.array([5.0, 6.0]), [[2, 2], [11, 2]]
KEYS = {
    "vehicle": "gazebo",
    "area": {"width": 14, "height": 10},
    "fleet": {"start": LAUNCHES, "altitude": 2, "max_speed": 2},
    "field": {"sources": [{"east": SOURCE[0], "north": SOURCE[1]}], "drift": 0},
    "sensor": {"noise": 0.1},
    "tracking": {"steps": 25, "period": 0.5},
}


def start_run(bench, monkeypatch, keys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    bench.domain.release()  # for the run to take
    Path("fleet.yaml").write_text(json.dumps(keys))
    command = ["-m", "dist_opt_ros", "run", "fleet.yaml", "--backend", "ros", "--out", "o"]
    return bench.process(sys.executable, *command)


def true_track(bench, uav):
    from nav_msgs.msg import Odometry

    def note(message):
        at = message.pose.pose.position
        track.append([at.x, at.y, at.z])

    track = []
    bench.node.create_subscription(Odometry, f"/uav{uav}/gazebo/odom", note, 1)
    return track


def have_ended(processes):
    return not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


def test_a_mission_flies_lands_and_leaves_nothing_running(bench, monkeypatch):
    from geometry_msgs.msg import TwistStamped

    tracks, process = (
        [true_track(bench, uav) for uav in (0, 1)],
        start_run(bench, monkeypatch, KEYS),
    )
    to_a_driver = bench.listen(TwistStamped, "/uav0/cmd_vel")
    bench.wait_for(lambda: all(tracks) or process.poll() is not None)
    children = psutil.Process(process.pid).children(recursive=True)
    wait_for(lambda: process.poll() is not None, bench.spin, seconds=200)
    assert process.returncode == 0, process.stdout.read()
    assert summary_in("o")["status"] == "finished" and Path("o/report.html").is_file()
    for track, launch in zip(map(np.array, tracks), LAUNCHES, strict=True):
        assert track[:, 2].max() == pytest.approx(2, abs=0.5)
        assert track[-1] == pytest.approx([*launch, 0], abs=0.5) and track[-1, 2] < 0.1
    assert np.hypot(*(np.vstack(tracks)[:, :2] - SOURCE).T).min() < 1.5
    assert have_ended(children) and not to_a_driver


def test_drawn_gas_follows_its_source_and_a_killed_run_takes_gazebo_along(bench, monkeypatch):
    from std_msgs.msg import Float64MultiArray

    from dist_opt_ros.ros.codec import decode

    keys = KEYS | {"fleet": {"size": 1}, "tracking": {"steps": 10_000, "period": 0.5}}
    process = start_run(bench, monkeypatch, keys | {"field": KEYS["field"] | {"drift": 0.3}})
    truth = bench.listen(Float64MultiArray, "/world/trace")

    def source():
        for _ in range(10):
            bench.spin()
        return decode(truth[-1]).arrays["true_sources"][0, :2]

    def drawn():
        command = [*find_gazebo().simulator[:-1], "topic", "-e", "-n", "1", "-t"]
        apart = [f"GZ_PARTITION=dist_opt_ros_{bench.domain.id}", "GZ_IP=127.0.0.1"]
        command = ["env", *apart, *command, "/world/site/dynamic_pose/info"]
        poses = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
        place = re.search(r'name: "leak0"\s+id: \d+\s+position {\s+x: (\S+)\s+y: (\S+)', poses)
        return np.array(place.groups(), float)

    def is_followed():
        shown, true = drawn(), source()
        return np.hypot(*(true - SOURCE)) > 1.5 and np.hypot(*(true - shown)) < 0.5

    bench.wait_for(lambda: truth and np.hypot(*(source() - SOURCE)) > 1.5)
    bench.wait_for(is_followed)
    children = psutil.Process(process.pid).children(recursive=True)
    assert sum(child.name() in ("ruby", "gz") for child in children) == 1
    process.kill()
    assert wait_for(lambda: have_ended(children))
