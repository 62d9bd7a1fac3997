"""The windy world against closed forms."""

import numpy as np
import pytest
from helpers import world_of

from dist_opt_ros.core.gases import ppm_as_mass
from dist_opt_ros.missions.leaks.baseline import without_lag
from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.world.dispersion import Puffs, SteadyPlume
from dist_opt_ros.world.sensors import WindSensors

LEAK = {"east": 20, "north": 100, "rate_kg_h": 3.6, "height": 1}
MG_PER_SECOND = 1000
WEST_WIND = {"weather.wind_from": 270, "weather.wind_speed": 4, "weather.stability": "d"}
PERFECT = dict.fromkeys(["noise", "gain_spread", "offset_spread", "wind_noise", "gps_error"], 0)


def site(overrides):
    scenario = FleetFile(
        "methane_survey", {"field.sources": [LEAK]} | WEST_WIND | overrides
    ).scenario
    sensors = world_of(scenario).sensors
    return scenario, sensors.field, sensors.weather


def wall(east, step):
    north, up = np.meshgrid(np.arange(80, 120, step), np.arange(step / 2, 12, step))
    return np.column_stack([np.full(north.size, east), north.ravel(), up.ravel()])


def test_the_steady_plume_has_briggs_spreads_and_carries_the_whole_leak():
    plume = SteadyPlume(*site({"weather.model": "plume"})[1:])
    assert plume.at(wall(70, 0.2), 0).sum() * 0.2**2 * 4 == pytest.approx(MG_PER_SECOND, rel=1e-3)
    wide, tall = 0.08 * 150 / np.sqrt(1.015), 0.06 * 150 / np.sqrt(1.225)
    on_the_ground = MG_PER_SECOND / (np.pi * wide * tall * 4) * np.exp(-0.5 / tall**2)
    downwind, upwind = plume.at(np.array([[170, 100, 0], [19, 100, 1]]), 0)
    assert downwind == pytest.approx(on_the_ground, rel=3e-3)
    assert upwind == 0


def test_puffs_carry_the_whole_leak_in_a_broken_plume():
    scenario, field, weather = site({})
    puffs = Puffs(field, weather, scenario.seed, scenario.fleet.altitude)
    points, flows, at_one_place = wall(35, 1), [], []
    for time in range(2, 1200, 4):
        puffs.advance(time)
        gas = puffs.at(points, np.full(len(points), float(time)))
        flows.append(gas @ weather.wind(points[:, :2], time)[:, 0])
        at_one_place.append(gas[40 + 20])
    assert np.mean(flows) == pytest.approx(MG_PER_SECOND, rel=0.15)
    assert np.std(at_one_place) > np.mean(at_one_place)


def fly_into_the_plume(sensor):
    overrides = {f"sensor.{name}": value for name, value in (PERFECT | sensor).items()}
    steady = {"weather.model": "plume", "weather.background_drift": 0, "fleet.size": 1}
    scenario, field, weather = site(overrides | steady)
    as_mass, place = ppm_as_mass(scenario.leaks), np.array([[70.0, 100]])
    sensors = WindSensors(scenario.sensor, field, weather, scenario.flight, as_mass, None)
    scans = [sensors.scan(place, time)[0] for time in range(8)]
    point = np.array([[70, 100, scenario.fleet.altitude]])
    ppm = SteadyPlume(field, weather).at(point, 0)[0] / 0.6785  # methane at 15 °C
    return np.array([scan.readings[0] for scan in scans]), ppm, scans[-1].wind


def test_a_slow_sensor_rises_to_the_plume_and_its_lag_can_be_undone():
    readings, ppm, wind = fly_into_the_plume({"lag": 3})
    times = np.arange(8.0)
    assert readings == pytest.approx(2 + ppm * (1 - np.exp(-times / 3)), rel=1e-3)
    assert without_lag(readings, times, 3)[0][1:] == pytest.approx(2 + ppm, rel=1e-3)
    assert wind == pytest.approx([4, 0], abs=1e-9)


def test_a_sensor_saturates():
    readings, ppm, _ = fly_into_the_plume({"saturation": 5})
    assert ppm > 5 == readings.max()
