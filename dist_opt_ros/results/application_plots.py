"""Each application's own figure in the report."""

import numpy as np

from dist_opt_ros.missions.plotting import Figures, new_figure, optimization
from dist_opt_ros.report.summary import Run
from dist_opt_ros.results.colours import uav_colour
from dist_opt_ros.scenario.scenario import Scenario


def application(run: Run, scenario: Scenario) -> Figures:
    assert scenario.problem
    if "fresh_quantiles" in run.arrays:
        yield from _robust(run)
    elif "bounds" in run.arrays:
        yield from _two_stage(run)
    elif "units" in run.summary["agents"][0]:
        yield from _dispatch(run)
    elif "farm_mw" in run.arrays:
        yield from _wind_farm(run, scenario)
    elif "flight" in run.arrays:
        yield from _formation(run, scenario)
    elif (
        scenario.problem.kind == "minmax"
        and not scenario.problem.cost
        and "x_central" in run.arrays
    ):
        yield from _rendezvous(run, scenario)
    if scenario.problem.kind not in ("wind_farm", "formation"):
        yield from optimization(run, scenario)


def _robust(run: Run) -> Figures:
    figure, (axes,) = new_figure(1)
    values = run.arrays["fresh_quantiles"]
    axes.semilogy(values[:-1], np.linspace(1, 0, len(values))[:-1])
    axes.axvline(0, color="grey", ls=":")
    axes.set(xlabel="excess over the limit", ylabel="share of fresh cases above it")
    yield (
        "How the answer fares on cases that no UAV has seen. Right of the line is a violation.",
        figure,
    )


def _rendezvous(run: Run, scenario: Scenario) -> Figures:
    figure, (axes,) = new_figure(1, height=4.5)
    homes, best = np.array(scenario.launch_points), run.arrays["x_central"][-1]
    circle = (
        np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        * run.summary["tasks"]["optimization"]["central_largest_cost"]
    )
    axes.plot(
        best[0] + circle.real,
        best[1] + circle.imag,
        ":",
        color="grey",
        label="the shortest longest flight",
    )
    for agent, (home, end) in enumerate(zip(homes, run.x, strict=True)):
        axes.plot(*np.transpose([home, end]), "o-", markevery=[0], color=uav_colour(agent))
    axes.plot(*best, "k+", ms=14, label="optimum")
    axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")
    axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    yield "Each UAV's flight from its launch point to where it means to meet.", figure


def _two_stage(run: Run) -> Figures:
    figure, (axes,) = new_figure(1)
    for label, values in zip(
        ["lower bound", "cost of the best decision"], run.arrays["bounds"].T, strict=True
    ):
        axes.plot(
            run.arrays["bound_iterations"],
            np.where(np.isfinite(values), values, np.nan),
            "o-",
            ms=3,
            label=label,
        )
    axes.set(xlabel="iteration", ylabel="expected cost")
    axes.legend()
    yield "The optimum lies between the two.", figure


def _dispatch(run: Run) -> Figures:
    figure, (axes,) = new_figure(1)
    for number, agent in enumerate(run.summary["agents"]):
        axes.bar(
            *([unit[key] for unit in agent["units"]] for key in ("unit", "mw")),
            color=uav_colour(number),
        )
    axes.set(xlabel="unit, in the order of the case file", ylabel="output (MW)")
    yield "Each unit's output, in the colour of the agent that holds it.", figure


def _wind_farm(run: Run, scenario: Scenario) -> Figures:
    figure, (left, right) = new_figure(2, height=3.8)
    figures = run.summary["tasks"]["optimization"]
    left.plot(run.arrays["farm_mw"], lw=0.8, label="D-SPA")
    for name, style in (("optimal", "--"), ("greedy", ":")):
        left.axhline(figures[f"{name}_mw"], color="grey", ls=style, label=name)
    left.set(xlabel="reading", ylabel="power of the farm (MW)")
    left.legend()
    turbines = right.scatter(*scenario.turbines.T, c=run.x[:, 0], s=90, edgecolors="k")
    figure.colorbar(turbines, ax=right, label="axial induction factor")
    right.set(
        xlabel="east (m)", ylabel="north (m)", title=f"Wind from {scenario.farm.wind_from:g}°"
    )
    right.set_aspect("equal", adjustable="datalim")
    yield "Upwind turbines hold back, which leaves more wind to those behind them.", figure


def _formation(run: Run, scenario: Scenario) -> Figures:
    figure, (paths, speed, acceleration) = new_figure(3, height=3.8)
    flight, settings = run.arrays["flight"], scenario.formation
    time = settings.period * np.arange(len(flight))
    for agent, own in enumerate(flight.swapaxes(0, 1)):
        paths.plot(*own[:, 2:4].T, "o-", markevery=[-1], lw=1, color=uav_colour(agent))
        paths.plot(*run.arrays["places"][:, agent].T, "+", color=uav_colour(agent))
        speed.plot(time, np.hypot(*own[:, 4:].T), lw=1, color=uav_colour(agent))
        acceleration.plot(time, np.hypot(*own[:, :2].T), lw=1, color=uav_colour(agent))
    paths.set(xlabel="east (m)", ylabel="north (m)")
    paths.set_aspect("equal", adjustable="datalim")
    speed.axhline(scenario.fleet.max_speed, color="grey", ls=":")
    acceleration.axhline(settings.max_acceleration, color="grey", ls=":")
    speed.set(xlabel="time (s)", ylabel="speed (m/s)")
    acceleration.set(xlabel="time (s)", ylabel="acceleration (m/s²)")
    yield "The flights, with crosses at the shapes' places. Dotted lines are the limits.", figure
