"""The safety layer, judged from true tracks. benchmarks/safety.py runs a hundred other seeds."""

import runpy
from functools import partial

import numpy as np
import pytest
from helpers import ROOT
from scipy.spatial.transform import Rotation

from dist_opt_ros import InputError, run
from dist_opt_ros.flight.beacons import Order, Orders
from dist_opt_ros.flight.fence import fence_of
from dist_opt_ros.flight.frames import from_body, to_body
from dist_opt_ros.flight.navigator import Navigator
from dist_opt_ros.flight.pilot import Phase
from dist_opt_ros.scenario.loading import FleetFile

JUDGE = runpy.run_path(ROOT / "benchmarks" / "safety.py")
SITE, tracked, breaches, closest_pair, fleet_of = map(
    JUDGE.get, ["SITE", "tracked", "breaches", "closest_pair", "fleet_of"]
)
SQUARE = [[20, 20], [30, 20], [30, 30], [20, 30]]


def built(corners, height):
    return {"site.obstacles": [{"name": "shed", "corners": corners, "height": height}]}


def scenario_with(keys):
    return FleetFile({"tracking": {}}, keys).scenario


def fly_to(goals, seconds, keys):
    fleet = fleet_of(scenario_with(keys), 0.2)
    steps = range(round(seconds / 0.2))
    return tracked(lambda: [fleet.fly(list(goals - fleet.positions)) for _ in steps])[1]


@pytest.mark.parametrize(
    "case",
    [
        "Reckless planners, 1 m/s",
        "5 m/s, late radio",
        "5 m/s, late radio with a range of 20 m",
        "12 m/s, range of 20 m",
        "5 m/s, skewed clocks",
    ],
)
def test_reckless_planners_on_a_lossy_radio_keep_the_fence_and_their_distance(case):
    fly, keys, *_ = JUDGE["CASES"][case]
    _, track = tracked(partial(fly, SITE | keys, 3002, seconds=60))
    assert breaches(track) == 0 and closest_pair(track) >= 2
    assert abs(np.diff(track, axis=0)).sum(axis=0).mean() > 30  # it is not safe by standing still


def test_uavs_that_have_never_heard_each_other_know_their_launch_points():
    start = np.array([[20.0, 10], [26, 10]])
    keys = {"fleet.start": start, "fleet.max_speed": 5, "network.delay": 3}
    assert closest_pair(fly_to(start[::-1], 10, keys)) >= 2


@pytest.mark.parametrize("reach", [10, 20, 30])
def test_a_head_on_pair_is_slowed_to_what_its_radio_allows_and_told_so(reach):
    start = np.array([[5.0, 25], [195, 25]])
    keys = {"fleet.size": 2, "fleet.start": start, "fleet.max_speed": 12, "area.width": 200}
    keys |= {"network.graph": "range", "network.range": reach}
    track = fly_to(start[::-1], 80, keys)
    assert closest_pair(track) >= 2 and track[-1] == pytest.approx([195 + 25j, 5 + 25j], abs=0.1)
    (note,) = [n for n in JUDGE["mission"](keys, 0, 2).summary["notes"] if "network.range" in n]
    assert f"about {abs(np.diff(track, axis=0)).max() / 0.2:.2g} m/s" in note


def test_a_uav_without_a_position_is_avoided_for_as_long_as_it_is_heard():
    keys = {"fleet.start": [[10, 25], [30, 25]], "safety.land_after": 1000}
    fleet = fleet_of(scenario_with(keys), 1.0)
    last = fleet.bodies[1].report(0.0)
    fleet.bodies[1].report = lambda now: last
    _, track = tracked(
        lambda: [fleet.fly([[30, 25] - fleet.positions[0], None]) for _ in range(90)]
    )
    assert 2 <= closest_pair(track) < 10


def test_a_leap_of_its_own_clock_makes_a_uav_forget_no_one():
    pilot = fleet_of(scenario_with({}), 0.2).pilots[0]
    for now in (0.0, 60.0):
        pilot.step(now)
    assert len(pilot.traffic.sightings(60.0)) == 2 and not pilot.traffic.sightings(81.0)


def test_without_the_layer_they_do_not():
    _, track = tracked(partial(JUDGE["reckless"], SITE | {"safety.enabled": False}, 3002, 60))
    assert breaches(track) > 0 and closest_pair(track) < 1


@pytest.mark.parametrize("size", [2, 8])
@pytest.mark.parametrize("speed", [1, 5])
def test_uavs_that_meet_head_on_pass_each_other(size, speed):
    turns = 2 * np.pi * np.arange(size) / size
    out = 12 * np.column_stack([np.cos(turns), np.sin(turns)]).round(12)
    track = fly_to(25 - out, 60, {"fleet.start": 25 + out, "fleet.max_speed": speed})
    assert closest_pair(track) >= 2
    assert abs(track[-1] - (25 - out) @ [1, 1j]).max() < 0.1


def test_they_pass_each_other_along_a_fence_too():
    start = np.array([[10.0, 0], [30, 0]])
    track = fly_to(start[::-1], 45, {"fleet.start": start})
    assert closest_pair(track) >= 2 and track.imag.min() > -0.5
    assert track[-1] == pytest.approx([30, 10], abs=0.1)


def test_speed_and_acceleration_are_limited():
    keys = {"fleet.start": [[25, 25]], "fleet.max_speed": 3, "safety.acceleration": 2}
    fleet, random = fleet_of(scenario_with(keys), 2.0), np.random.default_rng(0)
    _, track = tracked(lambda: [fleet.fly([random.normal(0, 50, 2)]) for _ in range(50)])
    assert abs(np.diff(track, axis=0)).max() / 0.2 == pytest.approx(3)
    assert abs(np.diff(track, 2, axis=0)).max() / 0.2**2 == pytest.approx(2)


def test_a_planner_can_neither_pass_the_ceiling_nor_fly_into_the_ground():
    fleet, heights = fleet_of(scenario_with({"fleet.size": 1, "safety.ceiling": 8}), 0.2), []
    for tick in range(200):
        fleet.pilots[0].wish(0j, 9.0 if tick < 100 else -9.0, 0.2 * tick)
        fleet.tick([None])
        heights.append(fleet.bodies[0].height)
    assert 7 < max(heights) <= 8 and min(heights) > 0.5
    assert abs(np.diff(heights)).max() / 0.2 == pytest.approx(1)


def test_a_uav_whose_planner_falls_silent_stops_lands_and_is_then_flown_over():
    fleet = fleet_of(scenario_with({"fleet.start": [[10, 10], [30, 20]]}), 1.0)
    north, still, body = np.array([0.0, 1.0]), np.zeros(2), fleet.bodies[0]
    for _ in range(10):
        fleet.fly([north, still])
    assert body.velocity == pytest.approx(1j)
    fleet.fly([None, still])
    assert body.velocity == 0 and fleet.pilots[0].phase is Phase.HOLD
    for _ in range(40):
        fleet.fly([None, fleet.positions[0] - fleet.positions[1]])
    assert (body.height, fleet.pilots[0].cause) == (0, "the planner is silent")
    assert fleet.bodies[1].position == pytest.approx(body.position, abs=0.1)


def test_a_neighbour_that_is_no_longer_heard_is_given_more_room():
    def gap(**network):
        keys = {"fleet.start": [[10, 25], [19, 25]], "network": network}
        track = fly_to(np.array([[18, 25], [19, 25]]), 15, keys)
        return abs(track[-1, 0] - track[-1, 1])

    assert gap() < 3 and gap(partitions=[{"uavs": [1], "at": 0.5}]) > 5


def test_the_fence_agrees_with_matplotlib_and_with_a_sampled_outline():
    fence, random = fence_of(scenario_with(SITE).flight), np.random.default_rng(1)
    points = random.uniform(-5, 55, (300, 2)) @ [1, 1j]
    polygons = [np.array(p) @ [1, 1j] for p in [SITE["safety.fence"], *SITE["safety.no_fly"]]]
    outline = np.concatenate([np.linspace(p, np.roll(p, 1), 1000).ravel() for p in polygons])
    for point in points:
        sign = -1 if breaches(np.full((2, 1), point)) else 1
        assert fence.clearance(point) == pytest.approx(sign * abs(outline - point).min(), abs=0.03)
        assert fence.clearance(fence.nearest_allowed(point)) > 0.499


@pytest.mark.parametrize("strategy", ["ucb", "survey"])
def test_a_mission_finds_its_way_around_a_zone(strategy):
    cup = [[10, 15], [14, 15], [14, 24], [36, 24], [36, 15], [40, 15], [40, 28], [10, 28]]
    keys = {"fleet.size": 1, "fleet.max_speed": 2, "safety.no_fly": [cup]}
    keys |= {"tracking.strategy": strategy, "tracking.steps": 250}
    keys |= {"field.sources": [{"east": 25, "north": 36}], "field.drift": 0}
    result, track = tracked(partial(JUDGE["mission"], keys, 3001))
    assert breaches(track, [[-1, -1], [51, -1], [51, 51], [-1, 51]], [cup]) == 0
    assert abs(track[-1, 0] - (25 + 36j)) < 2 and result.ok


def test_a_planner_gives_up_on_a_corner_that_a_poor_gps_keeps_it_from():
    navigator = Navigator(scenario_with(PLACED | {"vehicle": "mavros"}).flight, 1.0)
    corner, middle = np.zeros(2), np.full(2, 25.0)
    assert not any(navigator.is_held_off(middle + 3, middle, time) for time in range(60))
    assert [navigator.is_held_off(corner + 3, corner, time) for time in (0, 10, 20)] == [0, 0, 1]


def test_body_frames_agree_with_scipy():
    turn, vector = Rotation.from_euler("ZYX", [2.3, 0.3, -0.2]), np.array([1.0, -2.0, 0.5])
    east, north, up = turn.apply(vector)
    assert from_body(turn.as_quat(), vector) == pytest.approx((complex(east, north), up))
    assert to_body(turn.as_quat(), complex(east, north), up) == pytest.approx(vector)


def test_an_order_reaches_those_who_missed_it_but_an_old_start_launches_no_one():
    network = scenario_with({}).network
    caller, deaf, asleep = (Orders(network, now) for now in (100.0, 7.0, 7.0))  # each its own clock
    caller.give(Order.START, 110)
    start = caller.relay(110.1)
    assert deaf.hear(start, 17.1) is Order.START and deaf.hear(start, 17.2) is None
    assert asleep.hear(caller.relay(130), 37) is None
    assert Orders(network, 0.0).hear(caller.relay(112), 0.5) is None  # it has just booted
    caller.give(Order.LAND, 131)
    assert deaf.hear(caller.relay(200), 107) is Order.LAND
    assert deaf.hear(asleep.relay(108), 108) is None


PLACED = {"site.origin": [47, 8], "fleet.size": 2}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"safety.fence": [[0, 0], [50, 50], [50, 0], [0, 40]]}, "safety.fence: crosses itself"),
        ({"safety.no_fly": [[[1, 1], [2, 2], [3, 3]]]}, r"no_fly\[0\]: .* encloses nothing"),
        ({"safety.fence": SQUARE}, "uav0 would launch at .* not inside the fence"),
        ({"safety.no_fly": [[[-5, 20], [55, 20], [55, 30], [-5, 30]]]}, "cuts the site in two"),
        ({"fleet.altitude": 130}, "is above safety.ceiling"),
        ({"safety.floor": 3}, "fleet.altitude: is below safety.floor"),
        ({"network.graph": "range", "network.range": 2.5}, "network.range: is too short"),
        (built([[0, -1], [20, -1], [20, 5], [0, 5]], 1), "uav0 would launch at .* obstacle"),
        (built([[-5, 20], [55, 20], [55, 30], [-5, 30]], 9), "site.obstacles: cuts the site"),
        (built([[1, 1], [2, 2], [3, 3]], 9), r"obstacles\[0\].corners: .* encloses nothing"),
        ({"site.obstacles": [{"name": "a", "corners": SQUARE}]}, "lacks height"),
        (PLACED | {"vehicle": "mavlink", "autopilots": ["tcp:a:1@0"] * 2}, "@SYSTEM from 1"),
        ({"vehicle": "rotorpy", "safety.enabled": False}, "must be true for a rotorpy"),
        ({"vehicle": "gazebo", "fleet.start": [[1, 1], [2, 1]]}, "uav0 and uav1 would take off"),
        ({"vehicle": "mavros"}, "site.origin: is missing"),
        (PLACED | {"vehicle": "mavlink"}, "has 0 entries, but fleet.size is 2"),
        (PLACED | {"vehicle": "mavlink", "autopilots": ["udp:14540"] * 2}, "must be udpin:HOST"),
        (PLACED | {"vehicle": "mavros", "autopilots": ["/a", "/a"]}, "is another UAV's too"),
        ({"vehicle": "gazebo"}, "needs the ros backend"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unsafe_fleet_file_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        run({"tracking": {}}, set=keys)


def test_doctor_goes_through_the_checklist(cli, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "300")  # so that it spares the trial of two nodes
    keys = ["vehicle=mavros", "site.origin=[0, 10]", "safety.low_battery=0.1", "fleet.size=1"]
    _, out, _ = cli("doctor", "methane_tracking", *(f"--set={key}" for key in keys))
    warned = {line.split(":")[0][8:] for line in out.splitlines() if line.startswith("warning")}
    assert {"link mode", "fence", "launch points", "margins", "battery", "vehicles"} <= warned
    assert f"launches at 0.000000, {10 + 25 / 111_319.5:.6f}" in out
