"""The results of a survey of leaks: the flight, the calibration and the list."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.gases import ppm_as_mass
from dist_opt_ros.core.samples import ROW, Samples
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.core.site import Site
from dist_opt_ros.missions.leaks.preparation import prepare
from dist_opt_ros.missions.tracking.uav import Mode
from dist_opt_ros.report.recorder import Recorder
from dist_opt_ros.results.findings import Score
from dist_opt_ros.scenario.scenario import Scenario

FOUND_WITHIN, SAME_WITHIN = 5.0, 15.0
"""Metres from a true leak. A listed one that is farther than the second is false."""
COLUMNS = ["east", "north", "latitude", "longitude", "radius_90", "height", "rate_kg_h"]
COLUMNS += ["rate_kg_h_90_low", "rate_kg_h_90_high"]


def flight(recorder: Recorder) -> Score:
    assert recorder.scenario.tracking
    found = Score(figures={"strategy": recorder.scenario.tracking.strategy})
    steps, plans = recorder.series("plan")
    if len(steps):
        modes = np.nan_to_num(plans[..., 2], nan=Mode.LOST).astype(int)
        found.figures["steps"] = int(steps[-1]) + 1
        found.arrays = {"steps": steps, "positions": plans[..., :2], "modes": modes}
        last = len(steps) - 1 - np.isfinite(plans[::-1, :, 0]).argmax(axis=0)
        found.own = {"position": plans[last, np.arange(len(last)), :2].tolist()}
        found.own["mode"] = [Mode(mode).name.lower() for mode in modes[-1]]
    sampled, samples = recorder.series("sample")
    found.header = ["step", "agent", *ROW]
    found.history = (
        [step, uav_name(agent), *row]
        for step, rows in zip(sampled, samples, strict=True)
        for agent, row in enumerate(rows)
        if np.isfinite(row[0])
    )
    return found


def calibration(recorder: Recorder) -> Score:
    ends = sorted(recorder.outcomes["fusion"].items())
    keys = ["gain", "gain_error", "offset"]
    rows = [[uav_name(agent), *(end.own[k][0] for k in keys)] for agent, end in ends if end.own]
    return Score(header=["agent", *keys], history=rows)


def leaks(recorder: Recorder) -> Score:
    scenario, ends = recorder.scenario, recorder.outcomes["optimization"]
    end = ends.get(recorder.witness) or next(iter(ends.values()), None)
    sources = [dict(source) for source in end.own["sources"][0]] if end and end.own else []
    spots = [dict(spot) for spot in end.common.get("hot_spots", [])] if end else []
    if scenario.site.origin:
        site = Site(*scenario.site.origin)
        for place in sources + spots:
            point = np.array([place["east"], place["north"]])
            place["latitude"], place["longitude"] = site.geographic(point)
    found = Score(summary={"sources": sources, "hot_spots": spots})
    found.notes = [note for read in recorder.inputs.logs.values() for note in read.notes]
    _add_samples(found, recorder)
    steps, truth = recorder.series("true_sources")
    if len(steps):
        found.arrays["true_sources"] = truth[-1:, 0]
        found.summary["true_sources"] = true = matched(truth[-1, 0], sources)
        distances = [source["distance"] for source in true if source["distance"] is not None]
        found.figures["found"] = sum(distance <= FOUND_WITHIN for distance in distances)
        found.figures["false"] = len(sources) - len(distances)
    return found


def leak_rows(summary: dict[str, Any]) -> list[list[Any]]:
    return [[*map(leak.get, COLUMNS[:-2]), *leak["rate_kg_h_90"]] for leak in summary["sources"]]


def geojson(summary: dict[str, Any]) -> dict[str, Any]:
    def feature(kind: str, place: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": "Point", "coordinates": [place["longitude"], place["latitude"]]}
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind} | place}

    leaks = [feature("leak", leak) for leak in summary["sources"]]
    spots = [feature("hot spot", spot) for spot in summary["hot_spots"]]
    return {"type": "FeatureCollection", "features": leaks or spots}


def matched(truth: Array, sources: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each true leak, with the index of the listed one that stands for it and their distance."""
    distances = cdist(truth[:, :2], np.reshape([[s["east"], s["north"]] for s in sources], (-1, 2)))
    listed: list[dict[str, Any]] = [
        {"east": east, "north": north, "rate_kg_h": rate, "source": None, "distance": None}
        for east, north, rate in truth.tolist()
    ]
    for i, j in zip(*linear_sum_assignment(np.minimum(distances, SAME_WITHIN)), strict=True):
        if distances[i, j] < SAME_WITHIN:
            listed[i] |= {"source": int(j), "distance": float(distances[i, j])}
    return listed


def _add_samples(found: Score, recorder: Recorder) -> None:
    """For the map: each agent's readings above their background."""
    scenario = recorder.scenario
    logs = {agent: read.log for agent, read in recorder.inputs.logs.items()}
    if scenario.tracking and (samples := recorder.series("sample")[1]).size:
        as_mass = ppm_as_mass(scenario.leaks)
        logs = dict(enumerate(Samples.of_flight(own, as_mass) for own in samples.swapaxes(0, 1)))
    rows = [_above_background(agent, log, scenario) for agent, log in logs.items()]
    found.header = ["agent", "time", "east", "north", "excess_mg_m3"]
    if rows:
        found.arrays["excess"] = table = np.vstack(rows)
        found.history = ([uav_name(int(agent)), *rest] for agent, *rest in table.tolist())
    if scenario.logs.beams:
        ends = [[log.positions[0], log.reflector] for log in logs.values()]
        found.arrays["beams"] = np.array(ends)[..., :2]


def _above_background(agent: int, log: Samples, scenario: Scenario) -> Array:
    own = prepare(log, scenario, scenario.leaks.background)
    columns = agent, own.times, own.places.real, own.places.imag, own.excess * log.as_mass
    return np.column_stack(np.broadcast_arrays(*columns))
