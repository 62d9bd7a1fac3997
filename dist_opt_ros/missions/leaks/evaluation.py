"""The results of a survey of leaks: the flight, the calibration and the list."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from dist_opt_ros.core import Array, Recording, Samples, Site, uav_name
from dist_opt_ros.core.evaluation import Evaluator, Plots, Run, Score, Section, Summary
from dist_opt_ros.core.gases import ppm_as_mass
from dist_opt_ros.core.samples import FLIGHT_COLUMNS
from dist_opt_ros.core.wording import counted, formatted, status_after
from dist_opt_ros.flight.scans import PLAN, TRUE_SOURCES
from dist_opt_ros.flight.settings import SafetySettings
from dist_opt_ros.missions.tracking.evaluation import SearchEvaluator
from dist_opt_ros.missions.tracking.uav import Mode
from dist_opt_ros.world.sensors import WindSensors
from dist_opt_ros.world.weather import Weather
from . import plots
from .preparation import prepare
from .task import OWN_LOG, LocationTask, SurveyTask

FOUND_WITHIN, SAME_WITHIN = 5.0, 15.0
"""Metres from a true leak. A listed one that is farther than the second is false."""
COLUMNS = ["east", "north", "latitude", "longitude", "radius_90", "height", "rate_kg_h"]
COLUMNS += ["rate_kg_h_90_low", "rate_kg_h_90_high"]


class SurveyEvaluator(SearchEvaluator):
    has_leaks = True
    task: SurveyTask

    def sensors(self, weather: Weather) -> WindSensors:
        task, leaks = self.task, self.task.leaks
        as_mass = ppm_as_mass(leaks)
        return WindSensors(
            task.sensor, self.sources(), weather, task.flight, as_mass, leaks.reference
        )

    def score(self, recording: Recording) -> Score:
        score = Score(figures={"strategy": self.task.tracking.strategy})
        steps, plans = recording.series(PLAN)
        if len(steps):
            modes = np.nan_to_num(plans[..., 2], nan=Mode.LOST).astype(int)
            score.figures["steps"] = int(steps[-1]) + 1
            score.arrays = {"steps": steps, "positions": plans[..., :2], "modes": modes}
            last = len(steps) - 1 - np.isfinite(plans[::-1, :, 0]).argmax(axis=0)
            score.own = {"position": plans[last, np.arange(len(last)), :2].tolist()}
            score.own["mode"] = [Mode(mode).name.lower() for mode in modes[-1]]
        sampled, samples = recording.series("sample")
        score.header = ["step", "agent", *FLIGHT_COLUMNS]
        score.history = (
            [step, uav_name(agent), *row]
            for step, rows in zip(sampled, samples, strict=True)
            for agent, row in enumerate(rows)
            if np.isfinite(row[0])
        )
        return score

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        return Section([f"{figures['strategy']} {status_after(figures, 'step')}"])


class CalibrationEvaluator(Evaluator):
    def score(self, recording: Recording) -> Score:
        ends = sorted(recording.outcomes["fusion"].items())
        keys = ["gain", "gain_error", "offset"]
        rows = [[uav_name(agent), *(end.own[k][0] for k in keys)] for agent, end in ends if end.own]
        return Score(header=["agent", *keys], history=rows)

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        facts = [f"calibration {status_after(figures, 'round')}"]
        if "scale_error" in figures:
            facts.append(f"common scale ± {figures['scale_error']:.1%}")
        forms = {"gain": ".3f", "gain_error": ".3f", "offset": ".2f"}
        agents = [agent for agent in summary["agents"] if "gain" in agent]
        rows = [[uav["name"], *(formatted(uav[k], f) for k, f in forms.items())] for uav in agents]
        return Section(facts, ["sensor", "gain", "±", "offset (ppm)"], rows)


class LocationEvaluator(Evaluator):
    task: LocationTask
    safety: SafetySettings

    def score(self, recording: Recording) -> Score:
        ends, origin = recording.outcomes[self.task.name], self.task.site.origin
        end = ends.get(recording.witness) or next(iter(ends.values()), None)
        sources = [dict(source) for source in end.own["sources"][0]] if end and end.own else []
        spots = [dict(spot) for spot in end.common.get("hot_spots", [])] if end else []
        score = Score(summary={"sources": sources, "hot_spots": spots})
        if origin:
            site = Site(*origin)
            for place in sources + spots:
                point = np.array([place["east"], place["north"]])
                place["latitude"], place["longitude"] = site.geographic(point)
            score.files["leaks.geojson"] = geojson(score.summary)
        rows = [[*map(leak.get, COLUMNS[:-2]), *leak["rate_kg_h_90"]] for leak in sources]
        score.files["leaks.csv"] = [COLUMNS, *rows]
        self._add_samples(score, recording)
        steps, truth = recording.series(TRUE_SOURCES)
        if len(steps):
            score.arrays["true_sources"] = truth[-1:, 0]
            score.summary["true_sources"] = true = matched(truth[-1, 0], sources)
            distances = [source["distance"] for source in true if source["distance"] is not None]
            score.figures["found"] = sum(distance <= FOUND_WITHIN for distance in distances)
            score.figures["false"] = len(sources) - len(distances)
        return score

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        leaks, truth = summary["sources"], summary.get("true_sources")
        facts = [counted(len(leaks), "leak"), status_after(figures, "round")]
        if "wind_from_deg" in figures:
            facts.append(
                "wind {wind_speed_m_s:.1f} m/s from {wind_from_deg:.0f}°".format(**figures)
            )
        if truth is not None:
            facts.append(f"{figures['found']} of {len(truth)} true ones within 5 m")
        places = leaks or summary["hot_spots"]
        columns, forms = ["east (m)", "north (m)"], {"east": ".1f", "north": ".1f"}
        if places and "latitude" in places[0] and truth is None:  # both would not fit a terminal
            columns, forms = ["latitude", "longitude"], {"latitude": ".6f", "longitude": ".6f"}
        rows = [[str(n), *(format(p[k], forms[k]) for k in forms)] for n, p in enumerate(places, 1)]
        if not leaks:
            rows = [[*row, f"{p['excess_mg_m3']:.3g}"] for row, p in zip(rows, places, strict=True)]
            return Section(facts, ["hot spot", *columns, "above background (mg/m³)"], rows)
        header = ["leak", *columns, "± (m)", "kg/h", "90 %"]
        for row, leak in zip(rows, leaks, strict=True):
            rates = [*leak["rate_kg_h_90"], leak["rate_kg_h"]]
            low, high, rate = (f"{float(f'{value:.3g}'):g}" for value in rates)
            row += [f"{leak['radius_90']:.1f}", rate, f"{low}\N{EN DASH}{high}"]
        if truth is not None:
            header += ["true kg/h", "off (m)"]
            for number, row in enumerate(rows):
                own: Any = next((true for true in truth if true["source"] == number), {})
                row += [
                    formatted(own.get("rate_kg_h"), ".3g"),
                    formatted(own.get("distance"), ".1f"),
                ]
        return Section(facts, header, rows)

    def plots(self, run: Run) -> Plots:
        if len(run.arrays.get("excess", ())):
            yield plots.site_map(run, self.safety)
            yield plots.readings(run)

    def _add_samples(self, score: Score, recording: Recording) -> None:
        """For the map: each agent's readings above their background."""
        task, logs = self.task, []
        if not task.scans:
            for log, notes in map(task.read_log, range(recording.size)):
                logs.append(log)
                score.notes += notes
        elif (samples := recording.series(OWN_LOG.kind)[1]).size:
            logs = [
                Samples.of_flight(own, ppm_as_mass(task.leaks)) for own in samples.swapaxes(0, 1)
            ]
        rows = []
        for agent, log in enumerate(logs):
            own = prepare(log, task.sensor, task.leaks.background)
            columns = agent, own.times, own.places.real, own.places.imag, own.excess * log.as_mass
            rows.append(np.column_stack(np.broadcast_arrays(*columns)))
        score.header = ["agent", "time", "east", "north", "excess_mg_m3"]
        if rows:
            score.arrays["excess"] = table = np.vstack(rows)
            score.history = ([uav_name(int(agent)), *rest] for agent, *rest in table.tolist())
        if task.logs.beams:
            ends = [[log.positions[0], log.reflector] for log in logs]
            score.arrays["beams"] = np.array(ends)[..., :2]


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
