"""A flight's results, scored against the truth where a simulated world has reported it."""

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.missions.tracking.regret import HELD_WITHIN, pair_up, regret
from dist_opt_ros.missions.tracking.uav import Mode
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.results.findings import Score


def findings(recorder: Recorder) -> Score:
    scenario = recorder.scenario
    assert scenario.tracking
    period = scenario.tracking.period
    found = Score(summary={"sources": []}, figures={"strategy": scenario.tracking.strategy})
    found.header = ["step", "time", "agent", "east", "north", "mode"]
    found.header += ["goal_east", "goal_north", "regret"]
    steps, plans = recorder.series("plan")
    if len(steps) and scenario.asynchronous:
        plans = _with_the_lost(plans, scenario.launch_points)
    if not len(steps) or plans.shape[1] < scenario.fleet.size:
        return found
    # A run that was cut short has steps that only some have reported.
    whole = np.isfinite(plans).all(axis=(1, 2))
    truth_steps, truth = recorder.series("true_sources")
    if len(truth_steps):
        whole &= np.isin(steps, truth_steps)
    steps, plans = steps[whole], plans[whole]
    if not len(steps):
        return found

    positions, modes, goals = plans[..., :2], plans[..., 2].astype(int), plans[..., 3:]
    names = [mode.name.lower() for mode in Mode]
    found.figures["steps"] = int(steps[-1]) + 1
    found.own = {"position": positions[-1].tolist(), "mode": [names[mode] for mode in modes[-1]]}
    found.arrays = {"steps": steps, "positions": positions, "modes": modes, "goals": goals}
    _add_beliefs(found, recorder)
    if len(truth_steps):
        _add_score(found, truth[np.isin(truth_steps, steps), 0], scenario.field.plume_width)
    lost = found.arrays.get("regret", np.full(len(steps), np.nan))
    found.history = (
        [step, step * period, uav_name(i), *positions[k, i], names[mode], *goals[k, i], lost[k]]
        for k, step in enumerate(steps)
        for i, mode in enumerate(modes[k])
    )
    return found


def _with_the_lost(plans: Array, launch_points: list[list[float]]) -> Array:
    """A UAV that reported nothing in a step is where it last was, and counts as lost."""
    filled = np.full((len(plans), len(launch_points), plans.shape[2]), np.nan)
    filled[:, : plans.shape[1]], last = plans, np.array(launch_points)
    for step in filled:
        lost = np.isnan(step[:, 0])
        step[lost] = np.column_stack([last, np.full(len(last), Mode.LOST), last])[lost]
        last = step[:, :2]
    return filled


def _add_beliefs(found: Score, recorder: Recorder) -> None:
    steps, beliefs = recorder.series("belief")
    found_steps, sources = recorder.series("found")
    if frames := min(len(steps), len(found_steps)):
        found.arrays |= {
            "belief_steps": steps[:frames],
            "belief": beliefs[:frames, 0].astype(np.float32),
            "belief_sources": sources[:frames, 0],
        }
        found.summary["sources"] = _listed(sources[-1, 0])
        found.figures["seen_by"] = uav_name(recorder.witness)
    if (ends := recorder.outcomes["tracking"]) and recorder.witness not in ends:
        found.summary["sources"] = ends[min(ends)].own["sources"][0]


def _add_score(found: Score, truth: Array, plume_width: float) -> None:
    positions, flying = found.arrays["positions"], found.arrays["modes"] != Mode.LOST
    fleets = [uavs[up] for uavs, up in zip(positions, flying, strict=True)]
    lost = regret(fleets, truth[..., :2], truth[0, :, 2], plume_width)
    pairs, numbers = pair_up(fleets[-1], truth[-1, :, :2]), np.flatnonzero(flying[-1])
    sources = _listed(truth[-1])
    for number, source in enumerate(sources):
        uav, distance = pairs.get(number, (None, None))
        source |= {"uav": None if uav is None else uav_name(numbers[uav]), "distance": distance}
    found.arrays |= {"true_sources": truth, "regret": lost}
    found.summary |= {"true_sources": sources, "regret": float(lost.sum())}
    found.figures["held"] = sum(distance <= HELD_WITHIN for _, distance in pairs.values())


def _listed(sources: Array) -> list[dict[str, object]]:
    rows = sources[np.isfinite(sources).all(axis=1)].tolist()
    return [dict(zip(["east", "north", "peak"], row, strict=True)) for row in rows]
