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
from matplotlib.path import Path as Outline
from scipy.spatial.transform import Rotation

from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.world.dispersion import SteadyPlume
from dist_opt_ros.world.gazebo import RELEASES, clouds, write_site

KEYS = {
    "name": "</world> & <include>",
    "vehicle": "gazebo",
    "fleet": {"start": [[3, 1], [9, 2]]},
    "field": {"sources": [{"east": 30, "north": 8}]},
    "safety": {"no_fly": [[[20, 20], [30, 20], [25, 30]]]},
    "site": {
        "obstacles": [
            {"name": '"/><include>', "corners": [[40, 5], [48, 5], [48, 9], [42, 15]], "height": 3},
            {"name": '"/><include>', "corners": [[5, 30], [9, 34], [7, 36], [3, 32]], "height": 6},
        ]
    },
    "tracking": {},
}


def written(release="harmonic", source=KEYS, **options):
    scenario = FleetFile(source).scenario
    gas = clouds(world_of(scenario))
    return write_site(scenario.flight, gas, RELEASES[release], Path(), **options)


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def test_the_world_holds_the_scenario_and_needs_no_download():
    world = ElementTree.parse(written()[0]).find("world")
    assert not world.findall(".//include") + world.findall(".//uri")
    places = {m.get("name"): numbers(m, "pose")[:2].tolist() for m in world.findall("model")}
    assert [places[name] for name in ("uav0", "uav1", "leak0")] == [[3, 1], [9, 2], [30, 8]]
    assert places["fence0_0"] == [25, 20]


def local(points, *elements):
    """In the frame of the last of these, each of which is posed in the one before."""
    for element in elements:
        pose = numbers(element, "pose")
        points = Rotation.from_euler("xyz", pose[3:]).apply(points - pose[:3], inverse=True)
    return points


@pytest.mark.parametrize("source", [KEYS, "gas_facility"], ids=["odd", "facility"])
def test_an_obstacle_collides_where_it_is_declared(source):
    models = ElementTree.parse(written(source=source)[0]).findall("world/model")
    models = [model for model in models if model.get("name").startswith("obstacle")]
    random = np.random.default_rng(0)
    for model, own in zip(models, FleetFile(source).scenario.site.obstacles, strict=True):
        assert re.fullmatch(r"\w+", model.get("name"))
        low, high = np.min(own["corners"], axis=0), np.max(own["corners"], axis=0)
        points = random.uniform([*low - 1, 0], [*high + 1, 1.3 * own["height"]], (2000, 3))
        due = Outline(own["corners"]).contains_points(points[:, :2])
        due &= points[:, 2] < own["height"]
        collision = model.find("link/collision")
        (shape,), at = collision.find("geometry"), local(points, model, collision)
        if shape.tag == "box":
            solid = (np.abs(at) < numbers(shape, "size") / 2).all(axis=1)
        elif shape.tag == "cylinder":
            solid = np.hypot(*at[:, :2].T) < numbers(shape, "radius")
            solid &= np.abs(at[:, 2]) < numbers(shape, "length") / 2
        else:
            corners = [np.array(point.text.split(), float) for point in shape.iter("point")]
            solid = Outline(corners).contains_points(at[:, :2])
            solid &= at[:, 2] < numbers(shape, "height")
        assert solid[due].all() and solid.sum() < 1.2 * due.sum()


@pytest.mark.parametrize("wind_from", [20, 275])
def test_gas_is_drawn_where_the_simulated_gas_is(wind_from):
    keys = {"weather.wind_from": wind_from, "field.sources": [{"east": 24, "north": 18}]}
    scenario = FleetFile("gas_facility", keys).scenario
    air = world_of(scenario)
    world, _ = write_site(scenario.flight, clouds(air), RELEASES["harmonic"], Path())
    model = ElementTree.parse(world).find("world/model[@name='leak0']")
    points = np.random.default_rng(0).uniform([0, 0, 0], [48, 36, 6], (20_000, 3))
    drawn = np.zeros(len(points), bool)
    for puff in model.findall("link/visual[transparency]"):
        radii = numbers(puff, "geometry/ellipsoid/radii")
        drawn |= np.linalg.norm(local(points, model, puff) / radii, axis=1) < 1
    gas = SteadyPlume(air.field, air.sensors.weather).at(points, np.zeros(len(points)))
    assert (gas > 5).sum() > 100
    assert drawn[gas > 5].mean() > 0.95 and (gas[drawn] > 1).mean() > 0.95


@pytest.mark.parametrize("area", [[50, 50], [400, 20], [20, 400]])
def test_the_camera_frames_the_area_closely(area):
    keys = {"area": {"width": area[0], "height": area[1], "cell": 2}, "tracking": {}}
    world, _ = written(source=keys | {"field": {"sources": 1}}, frames=Path("a & b"))
    camera = (tree := ElementTree.parse(world)).find("world/model[@name='camera']")
    assert tree.findtext(".//gui//camera_pose") == camera.findtext("pose")
    assert camera.findtext(".//save/path") == "a & b"
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]) * [*area, 0]
    ahead, left, up = local(corners, camera).T
    half = ahead * np.tan(numbers(camera, ".//horizontal_fov") / 2)
    assert (ahead > 0).all() and (np.abs(up / half) < 9 / 16).all()
    assert np.abs(left / half).max() < 1 and np.ptp(left / half) > 1.4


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
    due |= {topic.text: "ROS_TO_GZ" for topic in tree.findall(".//plugin[joint_name]/topic")}
    for control in tree.findall(".//plugin[enableSubTopic]"):
        for key in ("commandSubTopic", "enableSubTopic"):
            due[f"/{control.findtext('robotNamespace')}/{control.findtext(key)}"] = "ROS_TO_GZ"
    assert {entry["gz_topic_name"]: entry["direction"] for entry in entries} == due
    assert len(entries) == 9 and [e["ros_topic_name"] for e in entries].count("/clock") == 1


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
