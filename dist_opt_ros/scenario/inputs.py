"""What a scenario gives to some of its UAVs, and the programs that they run on it."""

from copy import copy
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np

from dist_opt_ros.applications.catalogue import ALL_METHODS
from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import Program
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.logs.reader import ReadLog, read_log
from dist_opt_ros.files.tables.sensors import SensorTable, read_sensors
from dist_opt_ros.files.user_code import load_method
from dist_opt_ros.leaks.programs import after_flight, from_log
from dist_opt_ros.missions.fusion.async_program import Window, fuse_asynchronously
from dist_opt_ros.missions.fusion.program import Read, fuse, windows
from dist_opt_ros.missions.leaks.planner import survey_leaks
from dist_opt_ros.missions.minmax.methods import AttackedConsensus
from dist_opt_ros.missions.minmax.resilience import check_degrees, copies_to_outvote
from dist_opt_ros.missions.optimization.problems import PosedProblem, pose
from dist_opt_ros.missions.tracking.program import track
from dist_opt_ros.optimize.application import Application, run_application
from dist_opt_ros.optimize.async_solver import solve_asynchronously
from dist_opt_ros.optimize.choice import choose, needs_met_by
from dist_opt_ros.optimize.entry import Method, Need
from dist_opt_ros.optimize.solver import solve
from dist_opt_ros.scenario.checks import limit_numbers
from dist_opt_ros.scenario.loading import digest
from dist_opt_ros.scenario.scenario import Scenario


class Inputs:
    """For one UAV, or with `agent` left out for all of them. Files are read on first use."""

    def __init__(self, scenario: Scenario, agent: int | None = None) -> None:
        self.scenario = scenario
        self.network = Network(scenario.network, scenario.fleet.size, scenario.seed)
        self.agents = self.network.everyone() if agent is None else self.network.only(agent)

    def check(self) -> None:
        """Raise now whatever error the files, or the choice of method, would cause later."""
        if self.scenario.seeks_leaks:
            self.logs  # noqa: B018
            return
        if self.scenario.problem:
            self.program("optimization")
        if self.scenario.asynchronous:
            self._check_what_is_relayed()
        elif self.scenario.fusion and self.reads and not self.network.doubly_stochastic:
            raise SettingError(
                "network.weights", "fusion needs doubly stochastic weights. Use auto."
            )

    @cached_property
    def digest(self) -> int:
        """UAVs whose digests differ ignore each other. Optimised weights may differ by machine."""
        is_optimised = self.scenario.network.weights in ("fastest", "probability")
        weights = self.network.weights.round(9) + 0.0 if is_optimised else np.zeros(0)
        return crc32(weights.tobytes(), digest(self.scenario))

    @cached_property
    def posed(self) -> PosedProblem:
        return pose(self.scenario, self.agents.ids.tolist())

    @cached_property
    def method(self) -> Method:
        settings = self.scenario.method
        own = load_method(settings.name) if ":" in settings.name else None
        problem, attack = self.posed.problem, self.scenario.attack
        if not isinstance(problem, Application):
            return choose(settings, ALL_METHODS, needs_met_by(problem), self.network, own)
        given = {problem.kind, *[Need.ATTACK] * bool(attack)}
        if attack and copies_to_outvote(attack, self.network.size):
            given.add(Need.ROVING_ATTACK)
        # Under attack, `auto` must not fall back on a method that trusts every message.
        wary = [m for m in ALL_METHODS if m.fixed.get("defence") != "none"]
        methods = wary if attack and settings.name == "auto" else ALL_METHODS
        method = choose(settings, methods, given, self.network, own)
        if attack and isinstance(problem, AttackedConsensus):
            if np.size(attack.target) not in (1, unknowns := len(self.posed.names)):
                raise SettingError("attack.target", f"must be one number, or {unknowns}.")
            if method.fixed["defence"] == "hull":
                check_degrees(self.network, problem.state_size, attack.at_once)
        return method

    @cached_property
    def sensors(self) -> SensorTable:
        table, size = read_sensors(self.scenario), self.network.size
        if len(table.names) != size:
            raise SettingError(
                "fleet.size",
                f"is {size}, but the table has {len(table.names)} sensors, and each gets one UAV. "
                "Leave fleet.size out.",
            )
        return table

    @cached_property
    def logs(self) -> dict[int, ReadLog]:
        """These agents' own, if the leaks are sought in recorded data."""
        agents = [] if self.scenario.tracking else self.agents.ids.tolist()
        return {agent: read_log(self.scenario, agent) for agent in agents}

    @cached_property
    def reads(self) -> list[Read]:
        assert self.scenario.fusion
        if self.scenario.fuses_live:
            return windows(self.scenario.live_samples, self.scenario.live_window)
        samples = self.sensors.readings.shape[1]
        return windows(samples, self.scenario.fusion.window or samples)

    def readings(self, start: int, stop: int) -> Array:
        """These UAVs' own columns of the table."""
        return self.sensors.readings[self.agents.ids, start:stop]

    def window(self, number: int) -> Window | None:
        """One UAV's part of a window of the table."""
        if number >= len(self.reads):
            return None
        read = self.reads[number]
        return Window(number, read, self.readings(read.start, read.stop)[0])

    def only(self, agent: int) -> "Inputs":
        """One UAV's inputs, without building the network or reading a table again."""
        inputs = copy(self)
        inputs.agents = self.network.only(agent)
        if self.scenario.problem and not self.scenario.seeks_leaks:
            inputs.posed = self.posed_for([agent])
        return inputs

    def posed_for(self, agents: list[int]) -> PosedProblem:
        return pose(self.scenario, agents, self.posed.samples)

    def program(self, task: str) -> Program[Any]:
        scenario, is_async = self.scenario, self.scenario.asynchronous
        if task == "tracking":
            return (survey_leaks if scenario.seeks_leaks else track)(scenario, self.agents)
        if scenario.seeks_leaks and scenario.tracking:
            return after_flight(scenario, self.agents, task)
        if scenario.seeks_leaks:
            return from_log(scenario, self.agents, self.logs[int(self.agents.ids[0])].log)
        if task == "fusion":
            return (fuse_asynchronously if is_async else fuse)(scenario, self.agents, self.reads)
        if isinstance(problem := self.posed.problem, Application):
            return run_application(problem, scenario.method, self.agents, self.method)
        solver = solve_asynchronously if is_async else solve
        return solver(problem, scenario.method, self.agents, self.method)

    def _check_what_is_relayed(self) -> None:
        """On asynchronous links, every UAV holds a copy of it."""
        copies = self.network.size**2
        if self.scenario.problem:
            limit_numbers("fleet.size", "UAVs² x unknowns²", copies * len(self.posed.names) ** 2)
        if self.scenario.fusion:
            kept = sum(read.stop - read.start for read in self.reads[:8])
            limit_numbers("fusion.window", "UAVs² x samples of 8 windows", copies * kept)
