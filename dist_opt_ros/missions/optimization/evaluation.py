"""A problem's results, measured against the answer of one solver that has all the data."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from dist_opt_ros.core import Array, Messages, Recording, norm, uav_name
from dist_opt_ros.core.evaluation import BagEntries, Evaluator, Plots, Run, Score, Section, Summary
from dist_opt_ros.core.network.faults import fault_times, is_down
from dist_opt_ros.core.wording import formatted, status_after
from dist_opt_ros.missions.plotting import drawable, legend_beside, literal, new_figure
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.central import central_answer
from dist_opt_ros.optimize.problems.problem import Consensus
from .problem_task import ESTIMATE, ProblemTask

_FINDS: dict[str, Callable[..., Array]] = {"sum": np.sum, "max": np.max, "min": np.min}
"""What a consensus method finds, if not the mean."""
MAX_UNKNOWNS_SHOWN = 8


class ProblemEvaluator(Evaluator):
    """Records each UAV's x, and its error wherever `central` knows the answer."""

    facts: ClassVar[Mapping[str, str]] = {}
    """Further figures for the headline, each with its format."""
    task: ProblemTask

    def central(self, score: Score, recording: Recording, problem: Any, x: Array) -> Array | None:
        """Add to `score`, given the last `x` (UAVs, unknowns).

        Returns the answer that all should have, if there is one: one x, or one for each round.
        """
        return None

    def score(self, recording: Recording) -> Score:
        posed = self.task.posed(recording.agents.ids.tolist())
        score = Score(summary={"unknowns": posed.names}, notes=list(posed.notes))
        score.header = ["round", "agent", "error", *posed.names]
        if (latest := recording.latest.get("x")) is None:
            return score
        rounds, x = recording.series("x")
        if self.task.asynchronous:
            self._hold_until_reported(rounds, x)
        present, final = recording.present(self.task.name), np.full_like(latest, np.nan)
        final[present] = latest[present]
        for first, outcome in recording.outcomes[self.task.name].items():
            final[first : first + len(outcome.own["x"])] = outcome.own["x"]
        score.own = {"x": final.tolist()}
        score.figures = {"rounds": int(rounds[-1]) if len(rounds) else 0, "error": None}
        score.arrays = {"x_rounds": rounds, "x": x}
        work_rounds, work = recording.series("work")
        if len(rounds) and np.isin(rounds, work_rounds).all():
            work = work[np.isin(work_rounds, rounds)]
            messages, gradients = (np.nansum(work, axis=1) / np.isfinite(work).sum(axis=1)).T
            score.arrays |= {"x_messages": messages, "x_gradients": gradients}

        errors, best = np.full(x.shape[:2], np.nan), None
        if not (recording.stopped and isinstance(posed.problem, Application)):
            best = self.central(score, recording, posed.problem, final)
        if len(rounds) and best is not None:
            central = np.broadcast_to(best, (len(rounds), len(posed.names))).copy()
            errors = _relative_errors(x, central[:, None])
            score.arrays |= {"x_central": central, "x_error": errors}
            score.figures["error"] = float(np.fmax.reduce(_relative_errors(final, central[-1])))
            score.figures["central_x"] = central[-1].tolist()
        score.history = (
            [rounds[k], uav_name(agent), errors[k, agent], *x[k, agent]]
            for k, agent in np.ndindex(errors.shape)
            if not (self.task.asynchronous and np.isnan(x[k, agent]).all())
        )
        return score

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        present = set(figures.get("present") or summary["present"])
        agents = [agent for agent in summary["agents"] if "x" in agent and agent["name"] in present]
        header, rows = ["x", agents[0]["name"] if agents else "", "spread of UAVs"], []
        for i, values in enumerate(zip(*(agent["x"] for agent in agents), strict=True)):
            spread = None if None in values else max(values) - min(values)
            name = summary["unknowns"][i]
            rows.append([name, formatted(values[0], ".8g"), formatted(spread, ".1e")])
        if central := figures.get("central_x"):
            header.append("central")
            rows = [[*row, formatted(x, ".8g")] for row, x in zip(rows, central, strict=False)]
        return Section(self.headline(figures), header, rows)

    def headline(self, figures: dict[str, Any]) -> list[str]:
        forms = {"step": "step {:.3g}", "error": "largest relative error {:.1e}", **self.facts}
        facts = [form.format(figures[k]) for k, form in forms.items() if figures.get(k) is not None]
        return [f"{figures.get('method', 'the method')} {status_after(figures, 'round')}", *facts]

    def plots(self, run: Run) -> Plots:
        if len(run.arrays.get("x_rounds", ())):
            faults = [time * self.task.rate for time in fault_times(self.task.network)]
            yield from _plot_convergence(run, faults)

    def bag(self, run: Run, messages: Messages) -> BagEntries:
        for k, round_ in enumerate(run.arrays.get("x_rounds", ())):
            for agent, x in enumerate(run.arrays["x"][k]):
                if not np.isnan(x).all():
                    topic = f"/{uav_name(agent)}/{ESTIMATE.name}"
                    yield round_ / self.task.rate, topic, messages.array(x, "x")

    def _hold_until_reported(self, rounds: Array, x: Array) -> None:
        """Agents report in different rounds. In between, one that is up keeps its x."""
        for k, agent in np.argwhere(np.isnan(x).all(axis=-1)) if x.size else ():
            if k and not is_down(self.task.network, agent, rounds[k] / self.task.rate):
                x[k, agent] = x[k - 1, agent]


class OptimizationEvaluator(ProblemEvaluator):
    def central(self, score: Score, recording: Recording, problem: Any, x: Array) -> Array | None:
        """Of those who are present."""
        if "x_gradients" in score.arrays:
            score.figures["gradients"] = float(score.arrays["x_gradients"][-1])
        if not len(rounds := score.arrays["x_rounds"]):
            return None
        problem = self.task.posed(recording.present(self.task.name)).problem
        if isinstance(problem, Consensus):
            finds = _FINDS.get(self.task.chosen(recording.agents).finds, np.mean)
            if problem.rates is None:
                return finds(problem.values, axis=0)
            return np.array([finds(problem.values_at(k), axis=0) for k in rounds])
        has_failed = recording.stopped and recording.stopped[0] == "failed"
        return None if has_failed else central_answer(problem)


class ControlEvaluator(ProblemEvaluator):
    """For a task in which each agent has an x of its own, and so nothing to agree on."""

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        agents = [agent for agent in summary["agents"] if "x" in agent]
        rows = [[agent["name"], *(formatted(x, ".3f") for x in agent["x"])] for agent in agents]
        return Section(self.headline(figures), ["agent", *summary["unknowns"]], rows)


def _relative_errors(x: Array, central: Array) -> Array:
    """An answer of 0 has no size to compare with, so there the error is absolute."""
    size = norm(np.atleast_2d(central)[-1])
    return np.linalg.norm(x - central, axis=-1) / (size if size > 1e-14 else 1.0)


def _plot_convergence(run: Run, faults: list[float]) -> Plots:
    """`faults` are the rounds in which something broke or healed."""
    arrays, is_scored = run.arrays, "x_error" in run.arrays
    rounds, x = arrays["x_rounds"], drawable(arrays["x"])
    spread = np.linalg.norm(np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1), axis=1)
    if is_scored:
        spread /= np.linalg.norm(arrays["x_central"][-1]) or 1.0
        largest = np.fmax.reduce(arrays["x_error"], axis=1)
        errors = {"largest error": largest, "spread of the UAVs": spread}
    else:
        to_go = np.fmax.reduce(np.linalg.norm(x - x[-1], axis=2), axis=1)
        errors = {"spread of the UAVs": spread, "distance from the last x": to_go}

    figure, (left, right) = new_figure(2)
    marker = "o" if len(rounds) < 30 else ""
    for label, values in errors.items():
        left.plot(rounds, drawable(np.maximum(values, 1e-16)), marker=marker, ms=4, label=label)
    for number, round_ in enumerate(faults):
        left.axvline(
            round_, color="grey", ls=":", lw=1, label=None if number else "fault or repair"
        )
    left.set_yscale("log")
    left.set(xlabel="round", ylabel="relative" if is_scored else "absolute")
    left.legend()

    for i, name in enumerate(run.summary["unknowns"][:MAX_UNKNOWNS_SHOWN]):
        lines = right.plot(rounds, x[:, :, i], color=f"C{i}", lw=1, marker=marker, ms=3)
        lines[0].set_label(literal(name))
        if is_scored:
            right.plot(rounds, arrays["x_central"][:, i], color=f"C{i}", ls=":", lw=1)
    right.set(xlabel="round", ylabel="x")
    legend_beside(right)
    caption = "Convergence, and each UAV's own x."
    if is_scored:
        caption += " Dotted lines are the central answer."
    if x.shape[1] < len(run.summary["agents"]):
        caption += f" The first {x.shape[1]} UAVs are shown."
    yield caption, figure
