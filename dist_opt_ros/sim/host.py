"""The `sim` backend: the programs of the ROS nodes, in one process."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.drivers.async_peer import AsyncPeer
from dist_opt_ros.core.drivers.endpoint import Endpoint
from dist_opt_ros.core.drivers.events import async_peers, run_peers, turns
from dist_opt_ros.core.drivers.peer import NOT_YET
from dist_opt_ros.core.drivers.stacked import run_stacked
from dist_opt_ros.core.reports import Outcome, Trace
from dist_opt_ros.core.samples import OwnGain, OwnLog
from dist_opt_ros.flight.scans import Fly, Sense
from dist_opt_ros.missions.fusion.async_program import NextWindow, Window
from dist_opt_ros.missions.fusion.program import Read
from dist_opt_ros.optimize.application import Actuate, Compute
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.ecg import EcgSignal
from dist_opt_ros.world.plants import plant_for

_WORLD = np.array([0])


def simulate(recorder: Recorder) -> None:
    """Run the tasks one after another, each from time 0. Only the flight bears on the others."""
    scenario, simulation = recorder.scenario, _Simulation(recorder)
    run_task = simulation.run_asynchronously if scenario.asynchronous else simulation.run_stacked
    if scenario.tracking:
        simulation.fly()
    if scenario.seeks_leaks:  # the estimate needs the gains
        for task in ["fusion"] * bool(scenario.fusion) + ["optimization"]:
            (run_task if scenario.asynchronous else simulation.run_in_lockstep)(task)
        return
    if scenario.problem:
        run_task("optimization")
    if scenario.fuses_live and not scenario.tracking:
        heartbeat = EcgSignal(scenario)
        recorder.trace(_WORLD, heartbeat.truth(0, scenario.live_samples))
        simulation.live = heartbeat.readings
    if scenario.fusion:
        run_task("fusion")


class _Simulation:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder, self.inputs, self.scenario = recorder, recorder.inputs, recorder.scenario
        self.fleet = range(self.scenario.fleet.size)
        self.live: Callable[[int, int], Array] | None = None
        self.time = 0.0
        self._flight: list[Array] = []
        self._next_window: dict[int, int] = {}
        self._logs: dict[int, list[Array]] = {agent: [] for agent in self.fleet}

    def run_stacked(self, task: str) -> None:
        agents = self.inputs.agents
        plant = plant_for(self.scenario) if self.scenario.has_plant else None

        def serve(request: Read | Trace | Compute | Actuate) -> Any:
            if isinstance(request, Compute):
                return request.function()
            if isinstance(request, Actuate):
                assert plant
                measurements, trace = plant.step(request.setpoint)
                self.recorder.trace(_WORLD, trace)
                return measurements
            if isinstance(request, Trace):
                self.recorder.trace(agents.ids, request)
                return None
            source = self.live if self.scenario.fuses_live else self.inputs.readings
            assert source
            return source(request.start, request.stop)

        outcome = run_stacked(self.inputs.program(task), agents.network, serve)
        self.recorder.outcome(task, agents.ids, outcome)

    def run_in_lockstep(self, task: str) -> None:
        programs = [self.inputs.only(agent).program(task) for agent in self.fleet]
        peers = run_peers(programs, self.inputs.network, partial(self._serve, task))
        for peer in peers:
            self._report(task, peer.agent, peer.result)
        self._count_traffic(task, peers)

    def run_asynchronously(self, task: str) -> None:
        own, rate = [self.inputs.only(agent) for agent in self.fleet], self.scenario.rate(task)

        def serve(agent: int, request: Any) -> Any:
            if isinstance(request, NextWindow):
                is_live = self.scenario.fuses_live
                return self._live_window(agent) if is_live else own[agent].window(request.number)
            if isinstance(request, OwnLog) and self.time < self._flight_time:
                return NOT_YET
            return self._serve(task, agent, request)

        starts = [partial(inputs.program, task) for inputs in own]
        peers = async_peers(starts, self.inputs.network, serve, rate)
        for turn, (time, agent) in enumerate(turns(self.inputs.network, rate)):
            self.time = time
            self._tick(peers[agent], int(self.time * rate))
            if peers[agent].is_down:
                self._next_window.pop(agent, None)
            if turn % len(peers) == 0 and self.recorder.review(task, self.time):
                break
        self._count_traffic(task, peers)

    def fly(self) -> None:
        airspace, network = Airspace(self.scenario), self.inputs.network
        self.live, self._flight = airspace.readings, airspace.flight
        self.recorder.trace(_WORLD, airspace.truth())

        def serve(agent: int, request: Sense | Fly | Trace) -> Any:
            if isinstance(request, Sense):
                if agent in airspace.commands:
                    return NOT_YET
                return airspace.scans[agent]
            if isinstance(request, Trace):
                self._report("tracking", agent, request)
                if request.kind == "sample":
                    self._logs[agent].append(request.values[0])
            elif airspace.command(agent, request.velocity):
                self.recorder.trace(_WORLD, airspace.truth())
            return None

        starts = [partial(self.inputs.only(agent).program, "tracking") for agent in self.fleet]
        peers: list[Any]
        if self.scenario.asynchronous:
            assert self.scenario.tracking
            peers = async_peers(starts, network, serve, self.scenario.rate("tracking"))
            for step in range(self.scenario.tracking.steps):
                self.time = step * self.scenario.tracking.period
                for peer in peers:
                    self._tick(peer, step)
                    if peer.is_down:
                        serve(peer.agent, Fly(np.zeros(2)))
                        self._logs[peer.agent].clear()
        else:
            peers = run_peers([start() for start in starts], network, serve)
        for agent, outcome in enumerate(peer.result for peer in peers):
            if outcome:
                self._report("tracking", agent, outcome)
        self.recorder.review("tracking", self.time)
        self._count_traffic("tracking", peers)

    @property
    def _flight_time(self) -> float:
        return (self.scenario.live_samples - 1) * self.scenario.live_period

    def _serve(self, task: str, agent: int, request: OwnLog | OwnGain | Trace | Outcome) -> Any:
        if isinstance(request, OwnLog):
            return np.array(self._logs[agent])
        if isinstance(request, OwnGain):
            ended = self.recorder.outcomes["fusion"].get(agent)
            if not ended or not ended.own:
                return 1.0, self.scenario.sensor.gain_spread
            return ended.own["gain"][0], ended.common["scale_error"]
        return self._report(task, agent, request)

    def _tick(self, peer: AsyncPeer, clock: int) -> None:
        peer.position = np.array(self.scenario.launch_points[peer.agent])
        if self.scenario.tracking:
            step = round(self.time / self.scenario.tracking.period)
            peer.position = self._flight[min(step, len(self._flight) - 1)][peer.agent]
        peer.tick(clock)

    def _live_window(self, agent: int) -> Window | None:
        """A UAV that has just started has the newest window, and none before it."""
        assert self.live
        reads, sample = self.inputs.reads, self.time / self.scenario.live_period
        sensed = bisect_right(reads, sample + 1, key=lambda read: read.stop)
        number = self._next_window.setdefault(agent, max(0, sensed - 1))
        if number >= sensed:
            return None
        self._next_window[agent] += 1
        read = reads[number]
        return Window(number, read, self.live(read.start, read.stop)[agent])

    def _report(self, task: str, agent: int, report: Trace | Outcome) -> None:
        if isinstance(report, Outcome):
            self.recorder.outcome(task, np.array([agent]), report)
        elif not report.passing:
            self.recorder.trace(np.array([agent]), report)

    def _count_traffic(self, task: str, peers: Sequence[Endpoint]) -> None:
        for peer in peers:
            self.recorder.traffic(task, peer.agent, peer.traffic.as_row()[0])
