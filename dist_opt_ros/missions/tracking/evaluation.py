"""A flight's results, scored against the truth where a simulated world has reported it."""

from heapq import merge
from typing import Any, ClassVar

import numpy as np

from dist_opt_ros.core import Array, Messages, Recording, uav_name
from dist_opt_ros.core.evaluation import BagEntries, Evaluator, Plots, Run, Score, Section, Summary
from dist_opt_ros.core.settings import FieldSettings, WeatherSettings
from dist_opt_ros.core.wording import counted, formatted, status_after
from dist_opt_ros.flight.scans import FOUND, PLAN, TRUE_SOURCES
from dist_opt_ros.world.airspace import Airspace
from dist_opt_ros.world.field import Field
from dist_opt_ros.world.sensors import StillAirSensors, WindSensors
from dist_opt_ros.world.weather import Weather
from . import plots
from .regret import HELD_WITHIN, pair_up, regret
from .search_task import SearchTask
from .uav import Mode


class SearchEvaluator(Evaluator):
    """The world of a flight, and its tracks in the bag."""

    has_leaks: ClassVar[bool] = False
    task: SearchTask
    field: FieldSettings
    weather: WeatherSettings

    def check(self) -> None:
        self.sources()  # they may not fit

    def sources(self) -> Field:
        return Field(self.field, self.task.flight.area.grid, self.task.seed, self.has_leaks)

    def sensors(self, weather: Weather) -> StillAirSensors | WindSensors:
        return StillAirSensors(self.task.sensor, self.sources(), self.task.seed)

    def world(self) -> Airspace:
        weather = Weather(self.weather, self.task.seed)
        return Airspace(self.task.flight, self.task.tracking, self.sensors(weather), weather)

    def bag(self, run: Run, messages: Messages) -> BagEntries:
        arrays, truth = run.arrays, run.arrays.get("true_sources", ())
        for k, step in enumerate(arrays.get("steps", ())):
            time = step * self.task.tracking.period
            new = messages.at(round(time * 1e9))
            for agent in np.flatnonzero(arrays["modes"][k] != Mode.LOST).tolist():
                yield time, f"/{uav_name(agent)}/pose", new.pose(arrays["positions"][k, agent])
            if len(truth):  # leaks stand still, so have one
                yield time, "/world/sources", new.poses(truth[min(k, len(truth) - 1)])


class TrackingEvaluator(SearchEvaluator):
    def score(self, recording: Recording) -> Score:
        task, period = self.task, self.task.tracking.period
        score = Score(summary={"sources": []}, figures={"strategy": task.tracking.strategy})
        score.header = ["step", "time", "agent", "east", "north", "mode"]
        score.header += ["goal_east", "goal_north", "regret"]
        steps, plans = recording.series(PLAN)
        if len(steps) and task.asynchronous:
            plans = _with_the_lost(plans, task.flight.launch_points)
        if not len(steps) or plans.shape[1] < task.fleet.size:
            return score
        # A run that was cut short has steps that only some have reported.
        whole = np.isfinite(plans).all(axis=(1, 2))
        truth_steps, truth = recording.series(TRUE_SOURCES)
        if len(truth_steps):
            whole &= np.isin(steps, truth_steps)
        steps, plans = steps[whole], plans[whole]
        if not len(steps):
            return score

        positions, modes, goals = plans[..., :2], plans[..., 2].astype(int), plans[..., 3:]
        names = [mode.name.lower() for mode in Mode]
        score.figures["steps"] = int(steps[-1]) + 1
        score.own = {
            "position": positions[-1].tolist(),
            "mode": [names[mode] for mode in modes[-1]],
        }
        score.arrays = {"steps": steps, "positions": positions, "modes": modes, "goals": goals}
        _add_beliefs(score, recording)
        if len(truth_steps):
            _add_score(score, truth[np.isin(truth_steps, steps), 0], self.field.plume_width)
        lost = score.arrays.get("regret", np.full(len(steps), np.nan))
        score.history = (
            [step, step * period, uav_name(i), *positions[k, i], names[mode], *goals[k, i], lost[k]]
            for k, step in enumerate(steps)
            for i, mode in enumerate(modes[k])
        )
        return score

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        facts = [f"{figures['strategy']} {status_after(figures, 'step')}"]
        facts.append(f"{counted(len(summary['sources']), 'source')} found")
        header = ["UAV", "mode", "east (m)", "north (m)"]
        rows = [
            [agent["name"], agent["mode"], *(f"{value:.1f}" for value in agent["position"])]
            for agent in summary["agents"]
            if "position" in agent
        ]
        if (truth := summary.get("true_sources")) is not None:
            facts += [f"{figures['held']} of {len(truth)} held", f"regret {summary['regret']:,.0f}"]
            header.append("off its source (m)")
            distances = {source["uav"]: source["distance"] for source in truth}
            rows = [[*row, formatted(distances.get(row[0]), ".2f")] for row in rows]
        return Section(facts, header, rows)

    def plots(self, run: Run) -> Plots:
        if "belief" in run.arrays:
            yield plots.maps(run, self.task.flight, self.field.plume_width)
        if "regret" in run.arrays and run.arrays["true_sources"].size:
            yield plots.regret_over_time(run, self.task.tracking.period)

    def html(self, run: Run) -> str:
        if "belief" not in run.arrays:
            return ""
        return plots.animation(run, self.task, self.field.plume_width)

    def bag(self, run: Run, messages: Messages) -> BagEntries:
        return merge(super().bag(run, messages), self._maps(run, messages), key=lambda e: e[0])

    def _maps(self, run: Run, messages: Messages) -> BagEntries:
        for k, step in enumerate(run.arrays.get("belief_steps", ())):
            time, beliefs = step * self.task.tracking.period, run.arrays["belief"]
            uav, new = run.summary["tasks"]["tracking"]["seen_by"], messages.at(round(time * 1e9))
            shares = beliefs[k] / max(float(beliefs.max()), 1e-9)
            cell = self.task.flight.area.width / shares.shape[1]
            yield time, f"/{uav}/belief", new.occupancy(shares, cell)
            yield time, f"/{uav}/sources", new.poses(run.arrays["belief_sources"][k])


def _with_the_lost(plans: Array, launch_points: list[list[float]]) -> Array:
    """A UAV that reported nothing in a step is where it last was, and counts as lost."""
    filled = np.full((len(plans), len(launch_points), plans.shape[2]), np.nan)
    filled[:, : plans.shape[1]], last = plans, np.array(launch_points)
    for step in filled:
        lost = np.isnan(step[:, 0])
        step[lost] = np.column_stack([last, np.full(len(last), Mode.LOST), last])[lost]
        last = step[:, :2]
    return filled


def _add_beliefs(score: Score, recording: Recording) -> None:
    steps, beliefs = recording.series("belief")
    found_steps, sources = recording.series(FOUND)
    if frames := min(len(steps), len(found_steps)):
        score.arrays |= {
            "belief_steps": steps[:frames],
            "belief": beliefs[:frames, 0].astype(np.float32),
            "belief_sources": sources[:frames, 0],
        }
        score.summary["sources"] = _listed(sources[-1, 0])
        score.figures["seen_by"] = uav_name(recording.witness)
    if (ends := recording.outcomes["tracking"]) and recording.witness not in ends:
        score.summary["sources"] = ends[min(ends)].own["sources"][0]


def _add_score(score: Score, truth: Array, plume_width: float) -> None:
    positions, flying = score.arrays["positions"], score.arrays["modes"] != Mode.LOST
    fleets = [uavs[up] for uavs, up in zip(positions, flying, strict=True)]
    lost = regret(fleets, truth[..., :2], truth[0, :, 2], plume_width)
    pairs, numbers = pair_up(fleets[-1], truth[-1, :, :2]), np.flatnonzero(flying[-1])
    sources = _listed(truth[-1])
    for number, source in enumerate(sources):
        uav, distance = pairs.get(number, (None, None))
        source |= {"uav": None if uav is None else uav_name(numbers[uav]), "distance": distance}
    score.arrays |= {"true_sources": truth, "regret": lost}
    score.summary |= {"true_sources": sources, "regret": float(lost.sum())}
    score.figures["held"] = sum(distance <= HELD_WITHIN for _, distance in pairs.values())


def _listed(sources: Array) -> list[dict[str, object]]:
    rows = sources[np.isfinite(sources).all(axis=1)].tolist()
    return [dict(zip(["east", "north", "peak"], row, strict=True)) for row in rows]
