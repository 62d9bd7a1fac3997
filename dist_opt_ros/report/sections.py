"""The short tables of a result, for the terminal and the report alike."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

MAX_ROWS = 24
_FACTS = {
    "samples": "{:,} samples",
    "objective": "objective {:.6g}",
    "central_objective": "central {:.6g}",
    "violation_rate": "{:.3%} of fresh cases violated",
    "largest_cost": "largest cost {:.6g}",
    "central_largest_cost": "central {:.6g}",
    "cost": "cost {:,.8g}",
    "central_cost": "central {:,.8g}",
    "bound": "lower bound {:,.8g}",
    "gap": "gap {:.3%}",
    "output_mw": "{:,.8g} MW",
    "demand_mw": "demand {:,.8g} MW",
    "power_mw": "{:.5g} MW",
    "greedy_mw": "greedy {:.5g} MW",
    "optimal_mw": "optimal {:.5g} MW",
}
"""The applications' figures."""


@dataclass(frozen=True)
class ResultTable:
    task: str
    headline: str
    header: list[str]
    rows: list[list[str]]


def result_tables(summary: dict[str, Any]) -> list[ResultTable]:
    builders = {"tracking": _tracking, "optimization": _optimization, "fusion": _fusion}
    if "hot_spots" in summary:
        builders = {"tracking": _survey, "optimization": _leaks, "fusion": _calibration}
    tables = []
    for task, figures in summary["tasks"].items():
        facts, header, rows = builders[task](summary, figures)
        tables.append(_table(task, facts, header, rows))
    return tables + ([_table("radio", *_radio(summary))] if summary["mode"] == "async" else [])


def _table(task: str, facts: list[str], header: list[str], rows: list[list[str]]) -> ResultTable:
    if len(rows) > MAX_ROWS:
        more = [f"{len(rows) - MAX_ROWS:,} more"] + [""] * (len(header) - 1)
        rows = [*rows[:MAX_ROWS], more]
    return ResultTable(task, ", ".join(facts), header, rows)


def comparison_table(summaries: dict[str, dict[str, Any]]) -> ResultTable:
    forms = {"rounds": ",.0f", "messages": ",.0f", "gradients": ",.0f", "error": ".1e"}
    rows = [
        [name, summary["status"]]
        + [_number(summary["tasks"]["optimization"].get(key), form) for key, form in forms.items()]
        for name, summary in summaries.items()
    ]
    return ResultTable("optimization", "", ["method", "status", *forms], rows)


_Parts = tuple[list[str], list[str], list[list[str]]]


def _tracking(summary: dict[str, Any], figures: dict[str, Any]) -> _Parts:
    facts = [f"{figures['strategy']} {_status(figures, 'steps')}"]
    facts.append(f"{_count(len(summary['sources']), 'source')} found")
    header = ["UAV", "mode", "east (m)", "north (m)"]
    truth = summary.get("true_sources")
    if truth is not None:
        facts += [f"{figures['held']} of {len(truth)} held", f"regret {summary['regret']:,.0f}"]
        header.append("off its source (m)")
    distances = {source["uav"]: source["distance"] for source in truth or []}
    rows = [
        [agent["name"], agent["mode"], *(f"{value:.1f}" for value in agent["position"])]
        + [_number(distances.get(agent["name"]), ".2f")] * (truth is not None)
        for agent in summary["agents"]
        if "position" in agent
    ]
    return facts, header, rows


def _optimization(summary: dict[str, Any], figures: dict[str, Any]) -> _Parts:
    facts = [f"{figures.get('method', 'the method')} {_status(figures, 'rounds')}"]
    if figures.get("step"):
        facts.append(f"step {figures['step']:.3g}")
    if figures.get("error") is not None:
        facts.append(f"largest relative error {figures['error']:.1e}")
    facts += [
        text.format(figures[key]) for key, text in _FACTS.items() if figures.get(key) is not None
    ]
    if "units" in summary["agents"][0]:
        units = sorted(
            (unit for agent in summary["agents"] for unit in agent["units"]),
            key=lambda u: u["unit"],
        )
        facts.append(f"price {summary['agents'][0]['x'][0]:.6g} $/MWh")
        listed = [
            [str(u["unit"]), str(u["bus"]), f"{u['mw']:,.3f}", f"{u['cost']:,.2f}"] for u in units
        ]
        return facts, ["unit", "bus", "MW", "$/h"], listed
    if "power_mw" in figures or "top_speed" in figures:  # each has an x of its own
        own = [[a["name"], *(_number(value, ".3f") for value in a["x"])] for a in summary["agents"]]
        return facts, ["agent", *summary["unknowns"]], own
    present = set(figures.get("present", summary["present"]))
    agents = [agent for agent in summary["agents"] if "x" in agent and agent["name"] in present]
    answers = [agent["x"] for agent in agents]
    central = figures.get("central_x")
    rows = []
    for i, values in enumerate(zip(*answers, strict=True)):
        spread = None if None in values else max(values) - min(values)
        rows.append([summary["unknowns"][i], _number(values[0], ".8g"), _number(spread, ".1e")])
        rows[-1] += [_number(central[i], ".8g")] if central else []
    return (
        facts,
        ["x", agents[0]["name"] if agents else "", "spread of UAVs"] + ["central"] * bool(central),
        rows,
    )


def _fusion(summary: dict[str, Any], figures: dict[str, Any]) -> _Parts:
    facts = [f"{figures.get('method', 'the method')} {_status(figures, 'rounds')}"]
    if snr := figures.get("snr_db"):
        fused, mean = _number(snr["fused"], ".1f"), _number(snr["plain_mean"], ".1f")
        facts.append(f"SNR {fused} dB against {mean} dB for the plain mean")
    rows = [
        [uav.get("sensor", uav["name"]), _number(uav["weight"], ".5g"), uav.get("condition", "")]
        for uav in summary["agents"]
        if "weight" in uav
    ]
    return facts, ["sensor", "weight", "condition"], rows


def _survey(summary: dict[str, Any], figures: dict[str, Any]) -> _Parts:
    return [f"{figures['strategy']} {_status(figures, 'steps')}"], [], []


def _leaks(summary: dict[str, Any], figures: dict[str, Any]) -> _Parts:
    leaks, truth = summary["sources"], summary.get("true_sources")
    facts = [_count(len(leaks), "leak"), _status(figures, "rounds")]
    if "wind_from_deg" in figures:
        facts.append(
            f"wind {figures['wind_speed_m_s']:.1f} m/s from {figures['wind_from_deg']:.0f}°"
        )
    if truth is not None:
        facts.append(f"{figures['found']} of {len(truth)} true ones within 5 m")
    places = leaks or summary["hot_spots"]
    forms = {"east": ".1f", "north": ".1f"}
    if places and "latitude" in places[0] and truth is None:  # both would not fit a terminal
        forms = {"latitude": ".6f", "longitude": ".6f"}
    header = [
        "leak" if leaks else "hot spot",
        *(k + " (m)" * (f == ".1f") for k, f in forms.items()),
    ]
    rows = [[str(n), *(format(p[k], f) for k, f in forms.items())] for n, p in enumerate(places, 1)]
    if not leaks:
        rows = [[*row, f"{p['excess_mg_m3']:.3g}"] for row, p in zip(rows, places, strict=True)]
        return facts, [*header, "above background (mg/m³)"], rows
    header += ["± (m)", "kg/h", "90 %"] + ["true kg/h", "off (m)"] * (truth is not None)
    true = {source["source"]: source for source in truth or []}
    for number, (row, leak) in enumerate(zip(rows, leaks, strict=True)):
        low, high, rate = (
            f"{float(f'{x:.3g}'):g}" for x in [*leak["rate_kg_h_90"], leak["rate_kg_h"]]
        )
        row += [f"{leak['radius_90']:.1f}", rate, f"{low}\N{EN DASH}{high}"]
        if truth is not None:
            own = true.get(number, {})
            row += [_number(own.get("rate_kg_h"), ".3g"), _number(own.get("distance"), ".1f")]
    return facts, header, rows


def _calibration(summary: dict[str, Any], figures: dict[str, Any]) -> _Parts:
    facts = [f"calibration {_status(figures, 'rounds')}"]
    if "scale_error" in figures:
        facts.append(f"common scale ± {figures['scale_error']:.1%}")
    forms = {"gain": ".3f", "gain_error": ".3f", "offset": ".2f"}
    agents = [agent for agent in summary["agents"] if "gain" in agent]
    rows = [[uav["name"], *(_number(uav[k], f) for k, f in forms.items())] for uav in agents]
    return facts, ["sensor", "gain", "±", "offset (ppm)"], rows


def _radio(summary: dict[str, Any]) -> _Parts:
    rows, dropped = [], Counter[str]()
    for task, by_uav in summary["radio"].items():
        counts = by_uav.values()
        sent = sum(own["sent"] for own in counts)
        mean = sum(own["sent_bytes"] for own in counts) / max(sent, 1)
        figures = [sent / len(counts), mean, max(own["largest_bytes"] for own in counts)]
        rows.append([task, *(f"{figure:,.0f}" for figure in figures)])
        for own in counts:
            dropped.update(own["dropped"])
    facts = [f"{len(summary['present'])} of {_count(len(summary['agents']), 'UAV')} present"]
    facts += [f"{_count(count, 'message')} dropped ({why})" for why, count in dropped.items()]
    return facts, ["task", "messages per UAV", "mean bytes", "most bytes"], rows


def _status(figures: dict[str, Any], unit: str) -> str:
    status = figures["status"].replace("not_converged", "did not converge")
    return f"{status} after {_count(figures[unit], unit[:-1])}" if unit in figures else status


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
