"""The generated world and bridge. test_flight_node.py flies over the bridge's topics."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from helpers import world_of

from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.world.gazebo import RELEASES, write_site

KEYS = {
    "name": "</world> & <include>",
    "vehicle": "gazebo",
    "fleet": {"start": [[3, 1], [9, 2]]},
    "field": {"sources": [{"east": 30, "north": 8}]},
    "safety": {"no_fly": [[[20, 20], [30, 20], [25, 30]]]},
    "tracking": {},
}


def written(release="harmonic"):
    scenario = FleetFile(KEYS).scenario
    return write_site(scenario.flight, world_of(scenario).field.sources, RELEASES[release], Path())


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def test_the_world_holds_the_scenario_and_needs_no_download():
    world = ElementTree.parse(written()[0]).find("world")
    assert not world.findall(".//include") + world.findall(".//uri")
    places = {m.get("name"): numbers(m, "pose")[:2].tolist() for m in world.findall("model")}
    assert [places[name] for name in ("uav0", "uav1", "leak0")] == [[3, 1], [9, 2], [30, 8]]
    assert places["fence0_0"] == [25, 20]


def test_a_multicopters_controller_and_motors_agree_and_can_lift_and_turn_it():
    model = ElementTree.parse(written()[0]).find("world/model[@name='uav1']")
    motors = model.findall("plugin[@name='gz::sim::systems::MulticopterMotorModel']")
    effects = []
    for number, (motor, rotor) in enumerate(zip(motors, model.iter("rotor"), strict=True)):
        assert int(motor.findtext("actuator_number")) == number
        assert (joint := motor.findtext("jointName")) == rotor.findtext("jointName")
        assert model.findtext(f"joint[@name='{joint}']/child") == motor.findtext("linkName")
        assert motor.findtext("motorConstant") == rotor.findtext("forceConstant")
        turn = {"ccw": 1, "cw": -1}[motor.findtext("turningDirection")]
        assert int(rotor.findtext("direction")) == turn
        thrust = numbers(motor, "motorConstant")[0] * numbers(motor, "maxRotVelocity")[0] ** 2
        forward, left = numbers(model, f"link[@name='{motor.findtext('linkName')}']/pose")[:2]
        effects.append(thrust * np.array([1, forward, left, turn]))
    weight = 9.8 * sum(float(mass.text) for mass in model.iter("mass"))
    assert np.linalg.matrix_rank(effects) == 4
    assert np.linalg.solve(np.transpose(effects), [weight, 0, 0, 0]).max() < 0.5


def test_the_bridge_carries_the_plugins_topics_and_the_clock_once_and_one_way():
    world, bridge = written()
    tree, entries = ElementTree.parse(world), yaml.safe_load(bridge.read_text())
    due = {f"/world/{tree.find('world').get('name')}/clock": "GZ_TO_ROS"}
    due |= {topic.text: "GZ_TO_ROS" for topic in tree.iter("odom_topic")}
    for control in tree.findall(".//plugin[enableSubTopic]"):
        for key in ("commandSubTopic", "enableSubTopic"):
            due[f"/{control.findtext('robotNamespace')}/{control.findtext(key)}"] = "ROS_TO_GZ"
    assert {entry["gz_topic_name"]: entry["direction"] for entry in entries} == due
    assert len(entries) == 7 and [e["ros_topic_name"] for e in entries].count("/clock") == 1


@pytest.mark.parametrize("release", RELEASES)
def test_sdformat_accepts_the_world(release):
    if not (tool := shutil.which("gz") or shutil.which("ign")):
        pytest.skip("needs sdformat's checker, from ignition-tools and libsdformat-dev")

    def verdict(path):
        done = subprocess.run([tool, "sdf", "-k", os.fspath(path)], capture_output=True, text=True)
        return (done.stdout + done.stderr).strip()  # it can exit with 0 after an error

    world = written(release)[0]
    assert "Valid." in (said := verdict(world)) and not re.search("Error|Warning", said)
    world.write_text(world.read_text().replace("<child>rotor0", "<child>absent"))
    assert "Error" in verdict(world)
