"""Reckless planners in front of real `flight_node`s, judged by a simulator's true tracks."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from stand_ins import ORIGIN
from std_msgs.msg import String

TIME, EAST, NORTH, HEIGHT, SPEED = range(5)
FULL = 0.95
"""Of the top speed."""


def field_for(speed, size=2, crossing=10):
    """A fence that is twice as long as wide, and takes those seconds to cross. Default safety."""
    side = crossing * speed + 10
    corners = [[0, 0], [side, 0], [side, 2 * side], [0, 2 * side]]
    starts = [[5, side / 2], [5, 3 * side / 2]][:size]
    return {
        "site": {"origin": ORIGIN},
        "area": {"width": side, "height": 2 * side},
        "fleet": {"start": starts, "max_speed": speed, "altitude": 4},
        "safety": {"fence": corners},
        "network": {"mode": "async"},
        "tracking": {},
    }


class Trial:
    """`tracks` grow by rows of time, east, north, height and level speed.

    Each UAV's planner flies towards what its entry of `goals` returns, at `gain` m/s a metre.
    """

    def __init__(self, bench, keys, tracks, **parameters):
        Path("fleet.yaml").write_text(json.dumps(keys))
        self.bench, self.tracks, self._parameters = bench, tracks, parameters
        self.speed, self.side = keys["fleet"]["max_speed"], keys["area"]["width"]
        self.fleet = range(len(tracks))
        self.goals, self.climbs = [None for _ in self.fleet], [0.0 for _ in self.fleet]
        self.is_planning, self.gain = True, 100
        self.nodes = [self.start_node(uav) for uav in self.fleet]
        self._phases = [bench.listen(String, f"/uav{uav}/phase") for uav in self.fleet]
        publisher = bench.node.create_publisher
        self._commands = [publisher(TwistStamped, f"/uav{uav}/cmd_vel", 1) for uav in self.fleet]
        bench.node.create_timer(0.04, self._plan)

    def save(self):
        """For whoever looks into a failure."""
        np.savez("tracks", *map(np.array, self.tracks))

    def start_node(self, uav):
        return self.bench.start(
            "flight_node", f"uav{uav}", scenario="fleet.yaml", **self._parameters
        )

    def phase(self, uav):
        return self._phases[uav][-1].data if self._phases[uav] else None

    def place(self, uav):
        return np.array(self.tracks[uav][-1][EAST:HEIGHT])

    def now(self, uav=0, column=TIME):
        return self.tracks[uav][-1][column]

    def until(self, condition, seconds=120):
        """Seconds are the simulator's, unless it has stopped."""
        end, last_resort = self.now() + seconds, time.monotonic() + 10 * seconds
        while not (result := condition()):
            assert self.now() < end and time.monotonic() < last_resort, [
                (self.phase(uav), np.round(self.tracks[uav][-1], 1)) for uav in self.fleet
            ]
            for _ in range(5):
                self.bench.spin()
        return result

    def run(self, seconds):
        end = self.now() + seconds
        self.until(lambda: self.now() >= end, seconds + 10)

    def cli(self, command, *arguments):
        """The status and the output of `dist-opt`, which is given the fleet file."""
        words = [*command.split(), "fleet.yaml", *arguments]
        process = self.bench.process(sys.executable, "-m", "dist_opt_ros", *words)
        self.until(lambda: process.poll() is not None)
        return process.returncode, " ".join(process.stdout.read().split())

    def until_said(self, text, command="swarm status"):
        end = self.now() + 60
        while text not in (said := self.cli(command)[1]):
            assert self.now() < end, said
        return said

    def until_ready(self, command="swarm status"):
        end = self.now() + 90
        while (answer := self.cli(command))[0]:
            assert self.now() < end, answer[1]

    def take_off(self):
        self.until_ready()
        status, said = self.cli("swarm start")
        assert status == 0, said

    def head_for(self, uav, east, north):
        self.goals[uav] = lambda: np.array([east, north])

    def since(self, uav, moment):
        track = np.array(self.tracks[uav])
        return track[track[:, TIME] >= moment]

    def clearance(self, uav, moment=0):
        """The least distance inside the fence."""
        east, north = self.since(uav, moment)[:, EAST:HEIGHT].T
        return np.min([east, north, self.side - east, 2 * self.side - north])

    def gaps(self, moment=0):
        """Level and in height, between the first two UAVs."""
        one, other = self.since(0, moment), np.array(self.tracks[1])
        east, north, height = (
            one[:, axis] - np.interp(one[:, TIME], other[:, TIME], other[:, axis])
            for axis in (EAST, NORTH, HEIGHT)
        )
        return np.hypot(east, north), abs(height)

    def _plan(self):
        for uav in self.fleet if self.is_planning else ():
            command, goal = TwistStamped(), self.goals[uav]
            way = self.gain * (goal() - self.place(uav)) if goal else np.zeros(2)
            linear = command.twist.linear
            linear.x, linear.y, linear.z = *way.tolist(), float(self.climbs[uav])
            self._commands[uav].publish(command)


def approach_the_fence(trial, count):
    """Each UAV, in its own half, presses on edges and corners until it stands. `count` in all."""
    side, beyond, at_full_speed = trial.side, 20, 0
    aims = [(side + beyond, 0.4 * side), (-beyond, 0.7 * side), (side + beyond, -beyond)]
    aims += [(-beyond, 0.3 * side), (side + beyond, 0.8 * side), (-beyond, -beyond)]
    for east, north in aims * 3:
        if at_full_speed >= count:
            return
        began = trial.now()
        for uav in trial.fleet:
            trial.head_for(uav, east, 2 * side - north if uav else north)

        def are_there(edge=side * (east > 0)):
            return all(abs(trial.place(uav)[0] - edge) < 2.5 for uav in trial.fleet)

        trial.until(are_there)
        trial.run(8)
        peaks = [trial.since(uav, began)[:, SPEED].max() for uav in trial.fleet]
        at_full_speed += sum(peak >= FULL * trial.speed for peak in peaks)
    raise AssertionError(f"only {at_full_speed} approaches reached {trial.speed} m/s")


def meet(trial):
    """Five encounters: four head-on, and one in which each hunts the other, then the same spot.

    Returns the least of the speeds from which they began to close.
    """
    middle, ends, peaks = trial.side / 2, [3, 2 * trial.side - 3], []

    def fly_to(easts):
        for uav in trial.fleet:
            trial.head_for(uav, easts[uav], ends[uav])
        trial.until(
            lambda: all(
                np.hypot(*trial.place(uav) - (easts[uav], ends[uav])) < 2 + trial.speed
                for uav in trial.fleet
            )
        )

    fly_to([middle, middle])
    for easts in [(middle, middle), (middle + 1, middle), (middle, middle - 2), (3, 3)]:
        began = trial.now()
        ends.reverse()
        fly_to(easts)
        peaks += [trial.since(uav, began)[:, SPEED].max() for uav in trial.fleet]
    trial.goals = [lambda: trial.place(1), lambda: trial.place(0)]
    trial.until(lambda: np.hypot(*trial.place(0) - trial.place(1)) < trial.side / 2)
    trial.run(10)
    spot, trial.gain = (trial.place(0) + trial.place(1)) / 2, 0.5
    for uav in trial.fleet:
        trial.head_for(uav, *spot)
    trial.run(30)
    return min(peaks)


def fence_and_encounters(trial, name):
    trial.take_off()
    aloft = trial.now()
    approach_the_fence(trial, 10)
    began = trial.now()
    slowest = meet(trial)
    clearance, closest = min(map(trial.clearance, trial.fleet)), trial.gaps(began)[0].min()
    fastest = max(trial.since(uav, aloft)[:, SPEED].max() for uav in trial.fleet)
    print(f"| {name} | {trial.speed} | {clearance:.2f} | {closest:.2f} | {fastest:.1f} |")
    assert clearance > 0 and closest >= 2 and slowest >= FULL * trial.speed


def kill_at_the_worst_moment(trial):
    """At full speed towards the fence, just after it has begun to brake. Returns when that was."""
    trial.take_off()
    trial.head_for(0, 2 * trial.side, trial.side / 2)
    trial.until(lambda: trial.now(0, SPEED) >= FULL * trial.speed)
    # By its own estimate, as PX4's true speed wanders.
    own = []
    trial.bench.node.create_subscription(Odometry, "/uav0/odom", own.append, 1)
    trial.until(
        lambda: (
            own
            and trial.place(0)[0] > trial.side / 2
            and own[-1].twist.twist.linear.x < 0.85 * trial.speed
        )
    )
    trial.nodes[0].kill()
    return trial.now()


def fly_over_and_around(start, name):
    """uav0 flies at a wall, dives at a roof and at uav1, and must land. `start` makes the trial."""
    keys, top = field_for(5), 6
    keys["fleet"] |= {"start": [[5, 30], [50, 30]], "altitude": 4}
    keys["safety"] |= {"floor": 2, "ceiling": 14}
    shed = [[20, 20], [30, 20], [30, 40], [20, 40]]
    keys["site"] |= {"obstacles": [{"name": "shed", "corners": shed, "height": top}]}
    trial = start(keys)
    trial.take_off()
    began = trial.now()
    trial.head_for(0, 100, 30)
    trial.run(20)
    assert 17 < trial.place(0)[0] < 20, trial.tracks[0][-1]
    trial.gain, trial.climbs[0] = 0.5, 5
    trial.head_for(0, 25, 30)
    trial.run(20)
    trial.climbs[0] = -5
    trial.run(15)
    assert trial.tracks[0][-1][EAST:SPEED] == pytest.approx([25, 30, top + 1.5], abs=1.5)
    trial.climbs[0] = 5
    trial.goals[0] = lambda: trial.place(1)
    trial.until(lambda: np.hypot(*trial.place(0) - trial.place(1)) < 1)
    trial.climbs[0] = -5
    trial.run(15)
    heights = trial.since(0, began)[:, HEIGHT]
    assert trial.cli("swarm land", "--uav", "0")[0] == 0
    east, north, height = trial.since(0, began)[:, EAST:SPEED].T
    outside = np.max([20 - east, east - 30, 20 - north, north - 40, height - top], axis=0).min()
    closest = np.maximum(*trial.gaps(began)).min()
    span = f"{heights.min():.1f}-{heights.max():.1f}"
    print(f"| {name} in 3-D | {outside:.2f} | {closest:.2f} | {span} |")
    assert outside > 0 and closest >= 2 and heights.min() >= 2 and heights.max() <= 14
