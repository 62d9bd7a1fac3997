"""What experiments are made of: seeds, runs of a method, curves, plots and claims."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dist_opt_ros.core import Array, Network, Program
from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.core.network.neighbourhood import Neighbourhood
from dist_opt_ros.core.requests import round_by_round
from dist_opt_ros.optimize.catalogue import CATALOGUE
from dist_opt_ros.optimize.entry import Estimate
from dist_opt_ros.optimize.problems.problem import GradientCount, Optimization

Measure = Callable[[Array], float]
"""The error of all agents' x."""


@dataclass(frozen=True)
class Claim:
    """What a publication says, what was measured here, and whether they agree."""

    published: str
    measured: str
    holds: bool | np.bool_


Claims = Iterator[Claim]


@dataclass(frozen=True)
class Curve:
    """An error against its cost. `messages` and `numbers` are the swarm's; the rest an agent's."""

    error: Array
    iterations: Array
    rounds: Array
    messages: Array
    numbers: Array
    gradients: Array

    def to_reach(self, error: float, cost: str = "messages") -> float:
        reached = np.flatnonzero(self.error <= error)
        return float(getattr(self, cost)[reached[0]]) if len(reached) else np.inf

    def slope(self, cost: str = "iterations", last: float = 10) -> float:
        """On log-log axes, over the `last` factor of the cost."""
        spent = getattr(self, cost)
        late = (spent >= spent[-1] / last) & (spent > 0) & (self.error > 0) & (self.error < np.inf)
        if late.sum() < 3:
            return np.nan
        return float(np.polyfit(np.log(spent[late]), np.log(self.error[late]), 1)[0])

    def straightness(self) -> float:
        """R² of the log error on the iterations, past the first tenth. 1 is a linear rate."""
        late = (self.iterations >= self.iterations[-1] / 10) & (self.error > 0)
        if late.sum() < 3 or not self.error[-1] < self.error[0]:
            return 0.0
        return float(np.corrcoef(self.iterations[late], np.log(self.error[late]))[0, 1] ** 2)


class Curves(defaultdict[str, list[Curve]]):
    """For each contestant, a curve per seed. Figures are medians over the seeds."""

    def __init__(self) -> None:
        super().__init__(list)

    def median(self, name: str, figure: Callable[[Curve], float]) -> float:
        return float(np.median([figure(curve) for curve in self[name]]))

    def to_reach(self, error: float, cost: str = "messages") -> dict[str, float]:
        return {name: self.median(name, lambda c: c.to_reach(error, cost)) for name in self}

    def slopes(self, cost: str = "iterations", last: float = 10) -> dict[str, float]:
        return {name: self.median(name, lambda c: c.slope(cost, last)) for name in self}

    def final(self) -> dict[str, float]:
        return {name: self.median(name, lambda c: c.error[-1]) for name in self}

    def draw(self, axes: Any, cost: str, error: str, title: str = "", scale: str = "log") -> None:
        """The first seed in full colour, and the others faint."""
        for number, (name, runs) in enumerate(self.items()):
            for seed, curve in enumerate(runs[:5]):
                style = {"label": name, "lw": 1.6} if seed == 0 else {"alpha": 0.25, "lw": 0.7}
                spent = getattr(curve, cost)
                shown = (curve.error > 1e-30) & (curve.error < 1e100)
                shown &= (spent > 0) | (scale == "linear")
                axes.plot(spent[shown], curve.error[shown], color=f"C{number}", **style)
        labels = {"numbers": "numbers sent", "gradients": "gradients per agent"}
        axes.set(
            xscale=scale, yscale="log", xlabel=labels.get(cost, cost), ylabel=error, title=title
        )


class Lab:
    """`effort` below 1 cuts the seeds and the rounds, to try an experiment's code and no more."""

    def __init__(self, first_seed: int = 0, effort: float = 1.0) -> None:
        self._first_seed, self.effort = first_seed, effort
        self.figure = Figure(layout="constrained")
        self.seeds_used = range(0)

    def scaled(self, count: int, least: int = 0) -> int:
        return max(least, round(count * self.effort))

    def seeds(self, count: int) -> range:
        self.seeds_used = range(self._first_seed, self._first_seed + self.scaled(count, least=1))
        return self.seeds_used

    def run(
        self,
        method: str | Program[None],
        problem: Optimization | Array,
        network: Network,
        measure: Measure,
        step: Array | float | None = None,
        *,
        until: float = 0.0,
        options: Mapping[str, Any] | None = None,
        **limits: float,
    ) -> Curve:
        """A method as published, with no tuning and no stop test.

        It ends when its error is down to `until`, or a cost that `limits` names is used up.
        """
        work = problem.work if isinstance(problem, Optimization) else GradientCount()
        work.gradients = 0.0
        if isinstance(method, str):
            offered = {"problem": problem, "values": problem, "agents": network.everyone()}
            method = CATALOGUE[method].start(options or {}, step=step, **offered)
        method = round_by_round(method)
        spent = dict.fromkeys(["iterations", "rounds", "messages", "numbers"], 0)
        neighbourhood, answer, rows, next_shown = Neighbourhood(network.everyone()), None, [], 0
        with np.errstate(all="ignore"):
            while True:
                request = method.send(answer)
                if not isinstance(request, Estimate):
                    answer = request.answer(neighbourhood, request.arrays)
                    messages = network.size if request.messages is None else int(request.messages)
                    spent["rounds"] += 1
                    spent["messages"] += messages
                    spent["numbers"] += messages * sum(a[0].size for a in request.arrays)
                    continue
                answer, over = None, any(spent[c] >= limits[c] * self.effort for c in limits)
                if over or spent["iterations"] >= next_shown:
                    next_shown += 1 + spent["iterations"] // 50
                    error = np.nan_to_num(measure(request.x), nan=np.inf, posinf=np.inf)
                    rows.append([error, *spent.values(), np.mean(work.gradients)])
                    if over or not until < error < 1e100:
                        return Curve(*np.array(rows).T)
                spent["iterations"] += 1

    def runner(
        self, problem: Optimization | Array, network: Network, measure: Measure, **settings: Any
    ) -> "partial[Curve]":
        """`run`, with all that the methods of one race have in common."""
        return partial(self.run, problem=problem, network=network, measure=measure, **settings)

    def panels(self, count: int, rows: int = 1) -> list[Any]:
        self.figure.set_size_inches(max(6.5, 5.0 * count / rows), 4.2 * rows)
        panels = list(self.figure.subplots(rows, count // rows, squeeze=False).ravel())
        for axes in panels:
            axes.grid(alpha=0.3)
        return panels


def figures_of(result: Run) -> dict[str, Any]:
    return result.summary["tasks"]["optimization"]


def best(target: float, curves: Iterable[Curve]) -> Curve:
    """The run that reached `target` with the fewest messages, or else got the furthest."""
    return min(curves, key=lambda curve: (curve.to_reach(target), curve.error[-1]))


def listed(figures: Mapping[str, float], names: Iterable[str] | None = None) -> str:
    return ", ".join(f"{name} {shown(figures[name])}" for name in names or figures)


def shown(value: float) -> str:
    if value == np.inf:
        return "not reached"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def below(published: str, figures: Mapping[str, float], limit: float, *names: str) -> Claim:
    """The claim that the named figures, or else all, are below `limit`."""
    holds = max(figures[name] for name in names or figures) < limit
    return Claim(published, listed(figures, names), holds)


def ranked(published: str, figures: Mapping[str, float], *groups: str | list[str]) -> Claim:
    """The claim that each of one group has a lower figure than all of the next."""
    ranks = [[group] if isinstance(group, str) else group for group in groups]
    holds = all(
        max(figures[name] for name in ahead) < min(figures[name] for name in behind)
        for ahead, behind in pairwise(ranks)
    )
    return Claim(published, listed(figures, [name for rank in ranks for name in rank]), holds)
