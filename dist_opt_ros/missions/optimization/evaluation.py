"""An optimization's results, measured against the answer of one solver that has all the data."""

from collections.abc import Callable

import numpy as np

from dist_opt_ros.core.arrays import Array, norm
from dist_opt_ros.core.network.faults import is_down
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.optimize.application import Application
from dist_opt_ros.optimize.central import central_answer
from dist_opt_ros.optimize.problems.problem import Consensus
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.results.applications import score
from dist_opt_ros.results.findings import Score
from dist_opt_ros.scenario.scenario import Scenario

_FINDS: dict[str, Callable[..., Array]] = {
    "mean": np.mean,
    "agreement": np.mean,
    "sum": np.sum,
    "max": np.max,
    "min": np.min,
}


def findings(recorder: Recorder) -> Score:
    posed, latest = recorder.inputs.posed, recorder.latest_x
    found = Score(summary={"unknowns": posed.names}, notes=list(posed.notes))
    found.header = ["round", "agent", "error", *posed.names]
    if latest is None:
        return found
    rounds, x = recorder.series("x")
    if recorder.scenario.asynchronous:
        _hold_until_reported(rounds, x, recorder.scenario)
    present, final = recorder.present("optimization"), np.full_like(latest, np.nan)
    final[present] = latest[present]
    for first, outcome in recorder.outcomes["optimization"].items():
        final[first : first + len(outcome.own["x"])] = outcome.own["x"]
    found.own = {"x": final.tolist()}
    found.figures = {"rounds": int(rounds[-1]) if len(rounds) else 0, "error": None}
    found.arrays = {"x_rounds": rounds, "x": x}
    work_rounds, work = recorder.series("work")
    if len(rounds) and np.isin(rounds, work_rounds).all():
        work = work[np.isin(work_rounds, rounds)]
        messages, gradients = (np.nansum(work, axis=1) / np.isfinite(work).sum(axis=1)).T
        found.arrays |= {"x_messages": messages, "x_gradients": gradients}
        if not isinstance(posed.problem, Application):
            found.figures["gradients"] = float(gradients[-1])

    errors = np.full(x.shape[:2], np.nan)
    if isinstance(posed.problem, Application):
        best = None if recorder.stopped else score(found, recorder, final)
        central = None if best is None else np.tile(best, (len(rounds), 1))
    else:
        central = _central(recorder, rounds, present) if len(rounds) else None
    if len(rounds) and central is not None:
        errors = _relative_errors(x, central[:, None])
        found.arrays |= {"x_central": central, "x_error": errors}
        found.figures["error"] = float(np.fmax.reduce(_relative_errors(final, central[-1])))
        found.figures["central_x"] = central[-1].tolist()
    found.history = (
        [rounds[k], uav_name(agent), errors[k, agent], *x[k, agent]]
        for k, agent in np.ndindex(errors.shape)
        if not (recorder.scenario.asynchronous and np.isnan(x[k, agent]).all())
    )
    return found


def _hold_until_reported(rounds: Array, x: Array, scenario: Scenario) -> None:
    """Agents report in different rounds. In between, one that is up keeps its x."""
    for k, agent in np.argwhere(np.isnan(x).all(axis=-1)) if x.size else ():
        if k and not is_down(scenario.network, agent, rounds[k] / scenario.rate("optimization")):
            x[k, agent] = x[k - 1, agent]


def _relative_errors(x: Array, central: Array) -> Array:
    """An answer of 0 has no size to compare with, so there the error is absolute."""
    size = norm(np.atleast_2d(central)[-1])
    return np.linalg.norm(x - central, axis=-1) / (size if size > 1e-14 else 1.0)


def _central(recorder: Recorder, rounds: Array, present: list[int]) -> Array | None:
    """The right answer for those `present`, at each of `rounds`, if it can be had."""
    inputs = recorder.inputs
    problem = (
        inputs.posed if len(present) == inputs.network.size else inputs.posed_for(present)
    ).problem
    assert not isinstance(problem, Application)
    if isinstance(problem, Consensus):
        summarise = _FINDS[recorder.inputs.method.finds]
        if problem.rates is None:
            return np.tile(summarise(problem.values, axis=0), (len(rounds), 1))
        return np.array([summarise(problem.values_at(k), axis=0) for k in rounds])
    failed = recorder.stopped and recorder.stopped[0] == "failed"
    x = None if failed else central_answer(problem)
    return None if x is None else np.tile(x, (len(rounds), 1))
