"""Live fusion between UAVs whose clocks differ, on a virtual clock that none of them can read."""

from dataclasses import dataclass, replace
from functools import partial
from heapq import heappop, heappush
from itertools import count

import numpy as np
import pytest

from dist_opt_ros.core import AsyncPeer, Outcome, Trace
from dist_opt_ros.core.clocks.fresh import FreshSamples, OwnClocks
from dist_opt_ros.core.clocks.live import LiveField, LiveStream, TimeKeeper, TopicField
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.core.streams import NextWindow
from dist_opt_ros.scenario.loading import FleetFile

UNIX = 1_800_000_000.0
READING = {"fusion": {"method": "average", "window": 5}, "signal": {"rate": 20, "samples": 10**5}}
TOPIC = {"fusion": {"topic": "temp"}}
BOTH = pytest.mark.parametrize("keys", [READING, TOPIC], ids=["reading", "topic"])


def clock(offset=0.0, drift=0.0, at=np.inf, jump=0.0):
    return lambda t: UNIX + offset + t * (1 + drift) + (jump if t >= at else 0)


def wild(at, stamp):
    return lambda t: stamp if abs(t - at) < 0.01 else UNIX + t


@dataclass
class Sensor:
    """Reads the true time plus `level`, so that an error of the mean is one of time."""

    stamp: object = clock()
    level: float = 0.0
    rate: float = 20.0
    wall: object = None
    """The node's clock, if that is not the one that stamps."""
    start: float = 0.0
    stop: float = np.inf
    delay: float = 0.0
    jitter: float = 0.003
    value: object = lambda t: t
    boots: float = 0.0
    dies: float = np.inf


class Fleet:
    def __init__(self, keys, sensors, latency=0.01, loss=0.0, graph="ring", parted=0, seed=1201):
        network = {"mode": "async", "graph": graph}
        scenario = FleetFile(keys | {"fleet": {"size": len(sensors)}, "network": network}).scenario
        self.task, self.network = scenario.tasks["fusion"], scenario.topology
        self.sensors, self.latency, self.loss, self.parted = sensors, latency, loss, parted
        self.random, self.now, self._due, self._order = np.random.default_rng(seed), 0, [], count()
        self.fused, self.notices = [[] for _ in sensors], [[] for _ in sensors]
        self.peers, self.lives, self.tamper = {}, {}, lambda packet: packet
        for agent, sensor in enumerate(sensors):
            self._at(sensor.boots + 0.05 * self.random.random(), self.boot, agent)
            self._at(sensor.start, self._sense, agent, 0)

    def run(self, until):
        while self._due[0][0] < until:
            self.now, _, act = heappop(self._due)
            act()
        return self

    def output(self, agent, start=0, stop=np.inf):
        """When it came out, its stamp and its value."""
        rows = np.reshape(self.fused[agent], (-1, 3))
        rows = rows[np.isfinite(rows[:, 2]).cumsum() > 0]  # a first window begins before any sensor
        return rows[(rows[:, 0] >= start) & (rows[:, 0] < stop)].T

    def boot(self, agent):
        sensor, epoch = self.sensors[agent], self.random.uniform(0, 1e5)
        wall = sensor.wall or sensor.stamp
        own = OwnClocks(
            lambda: epoch + self.now, lambda: wall(self.now), self.notices[agent].append
        )
        kind = LiveField if self.task.field else LiveStream
        self.lives[agent] = kind(self.task.inputs()[0], own, agent)
        start = partial(self.task.program, self.network.only(agent))
        host = agent, self._send, partial(self._serve, agent)
        self.peers[agent] = AsyncPeer(start, self.network, *host, rate=20, simulated=False)
        self._tick(agent, self.peers[agent])

    def _at(self, time, act, *arguments):
        heappush(self._due, (time, next(self._order), partial(act, *arguments)))

    def _tick(self, agent, peer):
        if self.now < self.sensors[agent].dies and peer is self.peers[agent]:
            peer.tick()
            self._at(self.now + 0.05, self._tick, agent, peer)

    def _sense(self, agent, number):
        sensor = self.sensors[agent]
        if (t := sensor.start + number / sensor.rate) < sensor.stop:
            sample = sensor.stamp(t), sensor.value(t) + sensor.level
            late = sensor.delay + min(self.random.exponential(sensor.jitter), 0.9 / sensor.rate)
            self._at(t + late, lambda: agent in self.lives and self.lives[agent].add([sample]))
            self._at(t + 1 / sensor.rate, self._sense, agent, number + 1)

    def _send(self, packet):
        for agent, peer in self.peers.items():
            is_cut = self.now < self.parted and (agent == 0) != (packet.sender == 0)
            if (
                packet.sender in peer.neighbours
                and self.random.random() >= self.loss
                and not is_cut
            ):
                late = self.latency * self.random.uniform(1, 1.5)
                self._at(self.now + late, peer.receive, packet.sender, self.tamper(packet))

    def _serve(self, agent, request):
        live = self.lives[agent]
        if isinstance(request, Trace) and request.kind == "fused":
            (values,) = request.values
            times = [live.shown] if self.task.field else live.times(request.index, len(values))
            self.fused[agent] += [(self.now, *pair) for pair in zip(times, values, strict=True)]
        elif isinstance(request, Notice | Outcome):
            self.notices[agent].append(request)
        elif isinstance(request, NextWindow):
            return live.pop()
        return {TopicField: live, TimeKeeper: live.time}.get(type(request))


def three(*stamps, **keys):
    """Their mean level is 200, and that of any fewer is at least 25 from it."""
    levels = (50, 150, 400)
    return [Sensor(stamp, level, **keys) for stamp, level in zip(stamps, levels, strict=True)]


def said(fleet, agent):
    return " ".join(n.text for n in fleet.notices[agent] if isinstance(n, Notice))


def assert_lined_up(fleet, start, stop, within=0.06, level=200, agents=(0, 1, 2)):
    """No result is missing, and each is the true mean at the time that its own clock showed."""
    for agent in agents:
        _, stamps, values = fleet.output(agent, start, stop)
        assert len(values) > (stop - max(start, 1) - 0.6) * (10 if fleet.task.field else 20)
        own = fleet.sensors[agent].wall or fleet.sensors[agent].stamp
        errors = np.abs([own(v - level) for v in values] - stamps)
        assert not (wrong := values[~(errors < within)].tolist()), (agent, wrong)


@BOTH
@pytest.mark.parametrize(("odd", "offset"), [(0, 30), (1, -30), (2, 0.4), (0, 412.337 - UNIX)])
def test_one_clock_that_is_off_is_lined_up_from_the_first_result(keys, odd, offset):
    fleet = Fleet(keys, three(*(clock(offset * (agent == odd)) for agent in range(3)))).run(4)
    assert_lined_up(fleet, 0, 4)
    estimate = float(said(fleet, odd or 1).partition("clock is ")[2].split()[0])
    assert estimate == pytest.approx(abs(offset), abs=0.03)


@BOTH
@pytest.mark.parametrize(
    ("graph", "system_clocks"), [("directed_ring", (0, 0, 0)), ("ring", (0, 0.5, 90))]
)
def test_clocks_that_agree_are_exact_whatever_the_latency(keys, graph, system_clocks):
    """With a common time for the nodes and a slow sensor, or with GPS stamps on the readings."""
    sensors = three(*[clock()] * 3)
    sensors = [replace(s, wall=clock(o)) for s, o in zip(sensors, system_clocks, strict=True)]
    sensors[1] = replace(sensors[1], delay=0.03 if any(system_clocks) else 0.6, start=0.05)
    fleet = Fleet(keys, sensors, latency=0.12, loss=0.2, graph=graph).run(12)
    for agent in range(3):
        _, stamps, values = fleet.output(agent, 4)
        assert len(values) > 50 and values - 200 == pytest.approx(stamps - UNIX, abs=1e-5)
        assert "clock" not in said(fleet, agent)


@BOTH
def test_clocks_that_are_said_to_be_shared_are_exact_whatever_the_delay(keys):
    sensors = three(*[clock()] * 3, wall=clock(77))
    sensors[2] = replace(sensors[2], delay=1.2, start=0.05)
    keys = keys | {"fusion": keys["fusion"] | {"clocks": "shared"}}
    _, stamps, values = Fleet(keys, sensors).run(10).output(0, 4)
    assert len(values) > 50 and values - 200 == pytest.approx(stamps - UNIX, abs=1e-5)


@pytest.mark.parametrize("pace", [0.5, 1, 8])
def test_a_recording_from_players_that_start_apart_is_exact(pace):
    def player(start, level):
        def played(t):
            return round(pace * (t - start), 2)

        return Sensor(played, level, 20 * pace, clock(), start, value=played)

    sensors = [player(0.8, 50), player(0.1, 150), player(0.4, 400)]
    fleet = Fleet(READING, sensors).run(8)
    for agent in range(3):
        _, stamps, values = fleet.output(agent)
        assert len(values) > 100 * pace and stamps == pytest.approx(np.arange(len(stamps)) / 20)
        assert values - 200 == pytest.approx(stamps, abs=1e-9)


@BOTH
@pytest.mark.parametrize(("odd", "jump"), [(0, 30), (2, -30), (0, -2.013), (2, 1e9)])
def test_a_clock_that_jumps_costs_no_result(keys, odd, jump):
    stamps = [clock(7 * agent, at=2, jump=jump * (agent == odd)) for agent in range(3)]
    fleet = Fleet(keys, three(*stamps)).run(7)
    assert_lined_up(fleet, 0, 7, agents=[1])
    assert_lined_up(fleet, 3, 7, agents=[odd])
    assert f"jumped by {jump:+.3f} s" in said(fleet, odd)


@BOTH
@pytest.mark.parametrize("jump", [-100, 1000])
def test_clocks_that_jump_together_stay_exact(keys, jump):
    fleet = Fleet(keys, three(*[clock(at=2, jump=jump)] * 3)).run(5)
    assert_lined_up(fleet, 3, 5, within=1e-5)


@BOTH
@pytest.mark.parametrize(("odd", "stamp"), [(0, 0), (1, UNIX - 3), (0, UNIX + 40), (1, 9e10)])
def test_one_wild_stamp_changes_nothing(keys, odd, stamp):
    sensors = three(*(wild(2, stamp) if a == odd else clock() for a in range(3)), wall=clock())
    assert_lined_up(Fleet(keys, sensors).run(4), 0, 4, within=0.005)


@BOTH
def test_one_wild_time_from_a_neighbour_changes_nothing(keys):
    fleet = Fleet(keys, three(clock(), clock(30), clock(-9))).run(3)
    for entry in range(10):

        def once(packet, entry=entry):
            if packet.sender:
                return packet
            fleet.tamper = lambda packet: packet
            time = packet.arrays["time"] + 5e4 * (-1) ** entry * (np.arange(10) == entry)
            return replace(packet, arrays=packet.arrays | {"time": time})

        fleet.tamper = once
        fleet.run(3.5 + entry / 2)
    assert_lined_up(fleet, 0, 8)


@BOTH
def test_drift_is_followed(keys):
    fleet = Fleet(keys, three(clock(5), clock(30, drift=0.008), clock(-9, drift=-0.008))).run(25)
    for agent in range(3):
        _, stamps, values = fleet.output(agent)
        errors = np.abs([fleet.sensors[agent].stamp(v - 200) for v in values] - stamps)
        # A slow clock's sensor still reads 20 times a true second, so it misses no place.
        assert len(values) > 230 and errors.max() < 0.07


@pytest.mark.parametrize("value", [lambda t: 0, lambda t: t], ids=["constant", "ramp"])
@pytest.mark.parametrize("odd", [0, 1])
def test_stamps_of_zero_become_times_of_arrival(value, odd):
    sensors = three(*[clock()] * 3, value=value)
    sensors[odd] = replace(sensors[odd], stamp=lambda t: 0.0, wall=clock(30))
    fleet = Fleet(READING, sensors).run(8)
    _, stamps, values = fleet.output(odd, 3)
    truth = [200 + value(t) for t in stamps - UNIX - 30]
    assert len(values) > 90 and values == pytest.approx(truth, abs=0.06)


@BOTH
def test_offsets_are_found_over_slow_lossy_hops(keys):
    sensors = [Sensor(clock(11.3 * a), level) for a, level in enumerate([0, 10, 100, 290, 600])]
    fleet = Fleet(keys, sensors, latency=0.15, loss=0.3, graph="line").run(20)
    assert_lined_up(fleet, 8, 20, within=0.15, agents=range(5))


@BOTH
def test_the_time_goes_on_as_the_reference_joins_late_restarts_and_dies(keys):
    sensors = three(clock(99 - UNIX), clock(), clock(30))
    sensors[0] = replace(sensors[0], boots=6, dies=18)
    fleet = Fleet(keys, sensors).run(12)
    fleet.boot(0)
    fleet.run(28)
    assert_lined_up(fleet, 3, 6, level=275, agents=[1, 2])
    assert_lined_up(fleet, 8, 12)
    assert_lined_up(fleet, 15, 18)
    assert_lined_up(fleet, 23, 28, level=275, agents=[1, 2])
    assert np.diff(fleet.output(1)[1]).max() < 0.15


@BOTH
@pytest.mark.parametrize("offset", [-1.5, 30])
def test_groups_that_began_apart_merge(keys, offset):
    sensors = three(clock(offset), clock(), clock())
    fleet = Fleet(keys, [replace(sensors[0], start=0.1), *sensors[1:]], parted=6).run(15)
    assert_lined_up(fleet, 3, 6, level=275, agents=[1, 2])
    assert_lined_up(fleet, 10, 15)


def test_unstamped_samples_that_are_held_up_leave_no_uav_out():
    sensors = three(*[clock()] * 3, value=lambda t: 0)
    sensors[2] = replace(sensors[2], stamp=lambda t: 0.0, wall=clock(), jitter=0.2, rate=5)
    fleet = Fleet(READING, sensors).run(7)
    values = fleet.output(0, 3)[2]
    assert len(values) > 60 and values == pytest.approx(200)


def test_a_time_since_boot_does_not_shorten_the_run():
    keys = READING | {"signal": {"rate": 20, "samples": 2000}}
    assert_lined_up(Fleet(keys, three(clock(98 - UNIX), clock(), clock())).run(6), 0, 6)


def test_stamps_that_jitter_between_two_places_leave_no_uav_out():
    random = np.random.default_rng(1202)
    sensors = three(clock(), lambda t: UNIX + t + random.uniform(-0.004, 0.004), clock())
    sensors[1] = replace(sensors[1], start=0.025, wall=clock())
    assert_lined_up(Fleet(READING, sensors).run(5), 1.5, 5, within=0.02)


def test_a_sensor_that_is_far_slower_than_the_fleet_file_says_is_reported():
    assert "come at 4 Hz" in said(Fleet(READING, three(*[clock()] * 3, rate=4)).run(4), 0)


def test_a_topic_is_read_at_any_rate_and_follows_a_wave():
    sensors = three(clock(), clock(30), clock(400 - UNIX), value=lambda t: np.sin(t / 2))
    sensors = [replace(s, rate=r) for s, r in zip(sensors, (1, 200, 7.3), strict=True)]
    _, stamps, values = Fleet(TOPIC, sensors).run(15).output(1)
    assert len(values) > 120
    assert values == pytest.approx(200 + np.sin((stamps - UNIX - 30) / 2), abs=0.02)


def test_a_very_slow_sensor_is_waited_for():
    sensors = three(clock(), clock(30), clock(60))
    fleet = Fleet(TOPIC, [*sensors[:2], replace(sensors[2], rate=0.2, start=0.2)]).run(27)
    _, stamps, values = fleet.output(0, 12)
    assert len(values) > 140 and values - 200 == pytest.approx(stamps - UNIX, abs=0.05)


def test_nan_and_silent_sensors_are_left_out_and_named():
    sensors = three(clock(), clock(30), clock(60))
    sensors[0] = replace(sensors[0], stop=10)
    sensors[1] = replace(sensors[1], value=lambda t: np.nan if 4 <= t < 7 else t)
    fleet = Fleet(TOPIC, sensors).run(20)
    assert_lined_up(fleet, 4.5, 7, level=225)
    assert_lined_up(fleet, 7.5, 10)
    assert_lined_up(fleet, 13, 20, level=275)
    outcomes = [own.members for own in fleet.notices[2] if isinstance(own, Outcome)]
    assert outcomes == [[0, 1, 2], [0, 2], [0, 1, 2], [1, 2]]
    assert "NaN: uav0." in said(fleet, 2)


def test_a_uav_without_a_sensor_relays_and_gets_the_mean():
    sensors = three(clock(), clock(30), clock(60))
    fleet = Fleet(TOPIC, [sensors[0], replace(sensors[1], stop=0), sensors[2]], graph="line")
    assert_lined_up(fleet.run(9), 0, 9, level=225)


def test_when_all_sensors_fall_silent_nothing_is_published_until_they_are_back():
    sensors = three(clock(), clock(30), clock(60), stop=4)
    fleet = Fleet(TOPIC, sensors).run(70)
    assert not fleet.output(0, 5).size and "NaN: uav0, uav1, uav2." in said(fleet, 0)
    fleet.sensors = [replace(sensor, start=70, stop=np.inf) for sensor in sensors]
    for agent in range(3):
        fleet._sense(agent, 0)
    assert_lined_up(fleet.run(74), 70.5, 74)


@pytest.mark.parametrize(
    "stamps",
    [
        [100, 101, 102, 99.5, 100.5, 101.5],
        [100, 101, 103.5, 102, 103, 104],
        [100, 101, 9e10, 103, 104, 105],
        [100, 101, 0, 103, 104, 105],
        [0, 0, 0, 0, 0, 0],
        [7, 7, 7, 7, 7, 7],
    ],
)
def test_lockstep_takes_each_sample_once_whatever_its_stamp(stamps):
    now = count()
    fresh = FreshSamples(OwnClocks(now.__next__, now.__next__, lambda notice: None), 1.0, 5.0)
    taken = []
    for value, stamp in enumerate(stamps):
        for _ in range(2 if stamp else 1):
            taken += fresh.take([(stamp, value)])
    assert [value for _, value in taken] == list(range(6))


def test_a_recordings_first_sample_may_be_repeated_until_it_is_answered():
    now = [0.0]
    clocks = OwnClocks(lambda: now[0], lambda: UNIX + now[0], lambda notice: None)
    fresh, taken = FreshSamples(clocks, 1.0, 5.0, makes_a_result=True), []
    for now[0] in np.arange(0, 20.5, 0.1):
        taken += fresh.take([(0.0, 7.0)])
        if now[0] > 20:
            fresh.answered()
    assert taken + fresh.take([(1.0, 8.0)]) == [(0, 7), (1, 8)]
