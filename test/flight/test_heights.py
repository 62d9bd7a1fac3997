"""The floor, obstacles and separation by height, judged from true tracks."""

import runpy
from functools import partial

import numpy as np
import pytest
from helpers import ROOT

from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.scenario.loading import FleetFile

JUDGE = runpy.run_path(ROOT / "benchmarks" / "safety.py")
tracked, closest_pair, strikes = map(JUDGE.get, ["tracked_in_3d", "closest_pair", "strikes"])
SHED = {"name": "shed", "corners": [[20, 20], [30, 20], [30, 30], [20, 30]], "height": 4}


def fleet_with(keys):
    return JUDGE["fleet_of"](FleetFile({"tracking": {}}, keys).scenario, 0.2)


def fly_to(fleet, goals, seconds):
    """Each goal is east, north and height."""

    def step():
        heights = [body.height for body in fleet.bodies]
        fleet.fly(list(np.array(goals) - np.column_stack([fleet.positions, heights])))

    return tracked(lambda: [step() for _ in range(5 * seconds)])[1:]


def land(fleet, uav, seconds=40):
    """The others hover."""

    def until_down():
        fleet.pilots[uav].order(Order.LAND, 0.0)
        for _ in range(5 * seconds):
            fleet.fly([None if i == uav else np.zeros(2) for i in range(len(fleet.bodies))])

    _, track, heights = tracked(until_down)
    assert fleet.pilots[uav].phase is Phase.IDLE
    return track, heights


@pytest.mark.parametrize(
    "case", [name for name in JUDGE["CASES"] if name.endswith(("ing", "ing, late radio"))]
)
def test_reckless_planners_that_climb_and_dive_hit_nothing(case):
    fly, keys, *_ = JUDGE["CASES"][case]
    _, track, heights = tracked(partial(fly, JUDGE["SITE"] | keys, 3002, 80))
    hits, overflights = strikes(track, heights)
    assert hits == JUDGE["breaches"](track) == 0 < overflights
    assert closest_pair(track) < 2 <= closest_pair(track, heights)


def test_an_obstacle_is_a_wall_from_beside_it_and_a_floor_from_above():
    fleet = fleet_with({"fleet.start": [[10, 25]], "site.obstacles": [SHED], "fleet.max_speed": 5})
    for goal, end in [
        ([25, 25, 2], [19.5, 25, 2]),
        ([25, 25, 7], [25, 25, 7]),
        ([25, 25, 0], [25, 25, 4.5]),
        ([40, 25, 1.6], [40, 25, 1.6]),
    ]:
        track, heights = fly_to(fleet, [goal], 15)
        assert [track[-1, 0].real, track[-1, 0].imag, heights[-1, 0]] == pytest.approx(end, abs=0.1)
        assert strikes(track, np.maximum(heights, 1.5), [SHED])[0] == 0


def test_a_landing_leaves_a_roof_first():
    keys = {"fleet.start": [[10, 25]], "site.obstacles": [SHED], "fleet.altitude": 6}
    fly_to(fleet := fleet_with(keys), [[27, 25, 6]], 25)
    track, heights = land(fleet, 0)
    assert track[-1, 0] == pytest.approx(30.5 + 25j, abs=0.1)
    assert strikes(track, np.maximum(heights, 1.5), [SHED])[0] == 0


def test_a_landing_that_cannot_get_clear_goes_down_in_the_end():
    fleet = fleet_with({"fleet.start": [[10, 25], [30, 25]], "fleet.altitude": 6})
    fly_to(fleet, [[10, 25, 6], [30, 25, 2]], 10)
    fleet.bodies[1].position = 10 + 25j
    for body in fleet.bodies:  # neither can move aside
        body.obey = lambda demand, now, own=body.obey: own(demand._replace(velocity=0j), now)
    _, heights = land(fleet, 0, seconds=50)
    assert heights[5 * 25, 0] > 4 and heights[-1, 0] == 0


def test_the_floor_holds_against_a_planner():
    fleet = fleet_with({"fleet.size": 1, "fleet.altitude": 8, "safety.floor": 5})
    assert 5 <= fly_to(fleet, [[25, 5, -100]], 20)[1].min() < 5.6


def test_uavs_at_different_heights_cross_without_a_detour_and_never_land_on_each_other():
    fleet = fleet_with({"fleet.start": [[10, 25], [30, 25]], "fleet.max_speed": 3})
    fly_to(fleet, [[10, 25, 6], [30, 25, 2]], 10)
    track, _ = fly_to(fleet, [[30, 25, 6], [10, 25, 2]], 15)
    assert np.ptp(track.imag) == 0 and track[-1] == pytest.approx([30 + 25j, 10 + 25j], abs=0.1)
    fly_to(fleet, [[10, 25, 6], [10, 25, 2]], 15)
    assert 2 <= closest_pair(*fly_to(fleet, [[10, 25, 0], [10, 25, 9]], 15)) < 3.5
    assert closest_pair(*land(fleet, 0)) >= 2


def test_on_a_slope_heights_above_the_ground_are_not_enough():
    fleet = fleet_with({"fleet.start": [[10, 25], [30, 25]], "fleet.max_speed": 3})
    for body, ground in zip(fleet.bodies, [100.0, 104.0], strict=True):
        body.report = lambda now, own=body.report, ground=ground: own(now)._replace(
            elevation=ground
        )
    fly_to(fleet, [[10, 25, 6], [30, 25, 2]], 10)
    assert closest_pair(fly_to(fleet, [[30, 25, 6], [10, 25, 2]], 25)[0]) >= 2


@pytest.mark.parametrize(("height", "is_overflown"), [(1, True), (4, False)])
def test_a_mission_goes_over_what_is_low_and_around_what_is_high(height, is_overflown):
    wall = {"name": "wall", "corners": [[5, 15], [45, 15], [45, 17], [5, 17]], "height": height}
    keys = {"fleet.size": 1, "fleet.max_speed": 2, "site.obstacles": [wall], "tracking.steps": 250}
    keys |= {"field.sources": [{"east": 25, "north": 36}], "field.drift": 0}
    result, track, heights = tracked(partial(JUDGE["mission"], keys, 3001))
    hits, overflights = strikes(track, heights, [wall])
    assert (hits, overflights > 0) == (0, is_overflown)
    assert abs(track[-1, 0] - (25 + 36j)) < 2 and result.ok
