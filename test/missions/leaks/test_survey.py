"""`methane_survey`: three nodes, one list of leaks."""

from pathlib import Path

import numpy as np
import pytest
from helpers import world_of

from dist_opt_ros import InputError, run
from dist_opt_ros.scenario.loading import FleetFile

LEAKS = [
    {"east": 25, "north": 30, "rate_kg_h": 6, "height": 1.2},
    {"east": 50, "north": 75, "rate_kg_h": 1.5, "height": 1},
]
SMALL = {"area.width": 100, "area.height": 100, "field.sources": LEAKS, "tracking.steps": 300}
SMALL |= {"weather.wind_from": 260, "weather.stability": "d", "seed": 2000}
SHORT = SMALL | {"tracking.steps": 160}


def table(leaks):
    return np.array([[leak["east"], leak["north"], leak["rate_kg_h"]] for leak in leaks])


def assert_one_list(summary, within):
    lists = [
        table(uav["sources"]) for uav in summary["agents"] if uav["name"] in summary["present"]
    ]
    assert len(lists[0])
    for own in lists:
        assert own == pytest.approx(table(summary["sources"]), rel=within)


def test_a_survey_places_and_weighs_each_leak_and_saves_the_list():
    overrides = SMALL | {"site.origin": [48, 11], "record.bag": True}
    summary = run("methane_survey", set=overrides, out="out").summary
    found, truth = table(summary["sources"]), table(LEAKS)
    assert found.shape == truth.shape
    assert np.hypot(*(found - truth)[:, :2].T).max() < 6
    assert found[:, 2] == pytest.approx(truth[:, 2], rel=0.5)
    assert_one_list(summary, 1e-6)
    assert len(Path("out/leaks.csv").read_text().splitlines()) == 3
    assert Path("out/leaks.geojson").read_text().count('"Point"') == 2


def test_clean_air_has_no_leak_and_its_drift_gives_each_sensor_its_gain():
    overrides = {"field.sources": 0, "leaks.reference": 1, "sensor.gain_spread": 0.3}
    overrides |= {"weather.background_drift": 0.4, "seed": 2001}
    summary = run("methane_survey", set=overrides).summary
    assert summary["sources"] == []
    scenario = FleetFile("methane_survey", overrides).scenario
    gains = world_of(scenario).sensors.gains
    assert np.ptp(gains) > 0.2
    assert [uav["gain"] for uav in summary["agents"]] == pytest.approx(gains, rel=0.07)


def test_the_survivors_of_a_crash_on_a_bad_radio_end_with_one_list():
    faults = {"network.loss": 0.3, "network.crashes": [{"uav": 2, "at": 60}]}
    result = run("methane_survey", set=SHORT | faults)
    assert result.summary["present"] == ["uav0", "uav1"]
    assert_one_list(result.summary, 1e-6)


@pytest.mark.ros
def test_the_nodes_end_with_the_list_of_the_simulator():
    on_ros = run("methane_survey", set=SHORT, backend="ros").summary
    assert_one_list(on_ros, 1e-6)
    in_sim = run("methane_survey", set=SHORT).summary
    assert table(on_ros["sources"]) == pytest.approx(table(in_sim["sources"]), rel=1e-4)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"tracking.strategy": "doss"}, "in wind is not the leak"),
        ({"field.sources": [{"east": 1, "north": 1, "peak": 4}]}, "rate_kg_h, not peak"),
        ({"leaks.reference": 3}, "from 0 to 2"),
        ({"leaks.gas": "phlogiston"}, "molar"),
    ],
)
def test_a_survey_that_cannot_work_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        run("methane_survey", set=overrides)
