"""Seeds below 1000 were used for tuning. benchmarks/tracking.py runs a hundred of the others."""

from itertools import permutations

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from dist_opt_ros import run
from dist_opt_ros.missions.tracking.belief import Belief, KalmanBelief, Peak
from dist_opt_ros.scenario.loading import FleetFile


def fly(seed=2000, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return run("methane_tracking", seed=seed, set={"problem": None, "fusion": None, **keys})


def points(entries):
    return np.reshape([[entry["east"], entry["north"]] for entry in entries], (-1, 2))


def held(result):
    """The most sources that can each be given a UAV of their own within 2 m."""
    uavs = [agent["position"] for agent in result.summary["agents"]]
    near = cdist(points(result.summary["true_sources"]), uavs) <= 2
    near = near if near.shape[0] <= near.shape[1] else near.T
    rows = range(len(near))
    return max(near[rows, order].sum() for order in permutations(range(near.shape[1]), len(near)))


@pytest.mark.parametrize("seed", range(2000, 2005))
def test_each_drifting_source_ends_with_its_own_uav(seed):
    result = fly(seed)
    truth = result.arrays["true_sources"]
    assert np.linalg.norm(np.diff(truth[..., :2], axis=0), axis=2) == pytest.approx(0.02)
    assert held(result) == result.summary["tasks"]["tracking"]["held"] == 3
    for agent in result.summary["agents"]:
        assert len(agent["sources"]) == 3
        assert cdist(truth[-1, :, :2], points(agent["sources"])).min(axis=1).max() < 2


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"sensor__radius": 0}, 3),
        ({"field__sources": 1}, 1),
        ({"field__sources": 5}, 3),
        ({"fleet__size": 1, "field__sources": 1}, 1),
        ({"fleet__size": 5, "network__graph": "directed_ring"}, 3),
        ({"field__drift": 0.1}, 3),
        ({"tracking__strategy": "survey"}, 3),
        ({"tracking__strategy": "adasearch", "field__drift": 0, "fleet__max_speed": 5}, 3),
    ],
    ids=str,
)
def test_other_sensors_fleets_and_fields(overrides, expected):
    assert held(fly(**overrides)) == expected


def test_a_clean_site_yields_no_source():
    summary = fly(field__sources=0).summary
    assert (summary["status"], summary["sources"], summary["regret"]) == ("finished", [], 0)
    assert {agent["mode"] for agent in summary["agents"]} == {"explore"}


def test_a_lone_uav_takes_the_strongest_source():
    sources = [{"east": 25, "north": 8, "peak": 2.5}, {"east": 10, "north": 42, "peak": 6}]
    result = fly(fleet__size=1, field__sources=sources, field__drift=0)
    assert result.summary["agents"][0]["position"] == pytest.approx([10, 42], abs=1)


@pytest.mark.parametrize("strategy", ["ucb", "doss", "survey", "extremum_seeking", "adasearch"])
def test_commands_keep_to_the_speed_limit_and_the_area(strategy, monkeypatch):
    # The vehicle's own limit would hide a planner that asks for too much.
    monkeypatch.setattr("dist_opt_ros.world.airspace.limit", lambda velocity, _: velocity)
    tracking = {"strategy": strategy, "steps": 120, "period": 2}
    positions = fly(tracking=tracking, fleet__max_speed=0.7).arrays["positions"]
    assert np.linalg.norm(np.diff(positions, axis=0), axis=2).max() == pytest.approx(1.4)
    assert positions.min() >= 0 and positions.max() <= 50


@pytest.mark.parametrize("form", ["basic", "high_order", "discrete"])
@pytest.mark.parametrize("radius", [0, 3], ids=["point", "disc"])
def test_every_form_of_dspa_climbs_to_the_peaks(form, radius):
    sources = [{"east": 12, "north": 25, "peak": 4.5}, {"east": 38, "north": 25, "peak": 4.5}]
    result = fly(
        fleet={"start": [[15, 22], [36, 29]]},
        field={"sources": sources, "drift": 0},
        sensor={"radius": radius, "noise": 0.05},
        tracking={"strategy": "extremum_seeking", "form": form, "steps": 400},
    )
    assert np.abs(result.arrays["positions"][-1] - points(sources)).max() < 1


def test_the_default_has_less_regret_than_the_published_loop():
    published = fly(tracking__strategy="doss", tracking__beta=0.75)  # its best setting
    assert fly().summary["regret"] < published.summary["regret"] / 2


def test_the_uavs_do_not_use_what_the_scenario_says_of_the_field():
    def first_flight(**field):
        far_off = {"sources": [{"east": 25, "north": 49, "peak": 4}], "plume_width": 1, "drift": 0}
        return fly(field=far_off | field, tracking__steps=15).arrays["positions"]

    elsewhere = first_flight(sources=[{"east": 3, "north": 48, "peak": 9}], drift=0.3)
    assert (first_flight() == elsewhere).all()


def test_regret_follows_its_definition():
    result = fly(tracking__steps=60, field__sources=4)
    total = 0
    for uavs, sources in zip(
        result.arrays["positions"], result.arrays["true_sources"], strict=True
    ):
        distances = cdist(uavs, sources[:, :2])
        values = np.exp(-(distances**2) / (2 * 4**2)) @ sources[:, 2]
        total += sum(sorted(sources[:, 2])[1:])
        total -= sum(values[distances.argmin(axis=1) == s].max(initial=0) for s in range(4))
    assert result.summary["regret"] == pytest.approx(total)


def test_the_filter_of_doss_is_the_textbook_kalman_filter():
    scenario = FleetFile({"tracking": {"memory": 5}, "area": {"width": 4, "height": 3}}).scenario
    belief, random = (
        KalmanBelief(scenario.tracking, scenario.area.grid, scenario.sensor.noise),
        np.random.default_rng(0),
    )
    mean, covariance = np.zeros(12), 9 * np.eye(12)
    for _ in range(10):
        cells, readings = random.integers(12, size=5), random.normal(size=5)
        belief.update(scenario.area.grid.centres[cells], readings)
        seen = np.eye(12)[cells]
        covariance += np.eye(12) / 5**2
        gain = covariance @ seen.T @ np.linalg.inv(seen @ covariance @ seen.T + np.eye(5))
        mean, covariance = (
            mean + gain @ (readings - seen @ mean),
            covariance - gain @ seen @ covariance,
        )
    assert belief.mean == pytest.approx(mean)
    assert belief.std**2 == pytest.approx(np.diag(covariance))


@pytest.mark.parametrize("length_scale", [0.5, 4, 50])
def test_maps_that_are_mended_in_patches_are_those_smoothed_as_a_whole(length_scale):
    keys = {"tracking": {"length_scale": length_scale}, "area": {"width": 150, "height": 70}}
    scenario, random = FleetFile(keys).scenario, np.random.default_rng(1)
    belief, centres = (
        Belief(scenario.tracking, scenario.area.grid, scenario.sensor.noise),
        scenario.area.grid.centres,
    )
    counts, sums = np.zeros((2, len(centres)))
    for step in range(50):
        cells, readings = random.integers(len(centres), size=step), random.normal(size=step)
        belief.update(centres[cells], readings)
        counts = counts * np.exp(-1 / 60) + np.bincount(cells, minlength=len(centres))
        sums = sums * np.exp(-1 / 60) + np.bincount(cells, readings, len(centres))
        if step == 30:
            belief.forget(forgotten := centres[:, 0] > 100)
            counts[forgotten] = sums[forgotten] = 0

    def smooth(cells):
        sigma = max(0.5, length_scale / 2)
        unit = gaussian_filter(np.eye(1, 401, 200)[0], sigma).max() ** 2
        return gaussian_filter(cells.reshape(70, 150), sigma, mode="constant").ravel() / unit

    support, source = smooth(counts) + 1 / 9, Peak(np.array([62.3, 3.0]), 4)
    plume = 4 * np.exp(-(cdist([source.point], centres)[0] ** 2) / 2 / (1.3 * length_scale) ** 2)
    assert belief.std == pytest.approx(support**-0.5)
    assert belief.mean == pytest.approx(smooth(sums) / support, abs=1e-12)
    rest = smooth(sums - counts * plume) / support
    assert belief.unexplained([source]) == pytest.approx(rest, abs=1e-4)
