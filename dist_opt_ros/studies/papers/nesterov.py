"""Jakovetić (2013), chapters 2 to 4: the Nesterov methods."""

from functools import partial
from math import ceil, log

import numpy as np

from dist_opt_ros.core import Array, random_stream
from dist_opt_ros.missions.optimization import sensing
from dist_opt_ros.optimize.problems.custom import Cost, CustomCosts
from dist_opt_ros.optimize.problems.problem import Optimization
from dist_opt_ros.optimize.problems.regression import Huber, Logistic, Squared
from .baselines import chen_ozdaglar
from .lab import Claim, Claims, Curves, Lab, below, listed, ranked, shown
from .setups import AS_IS, GAP, Geometric, centred, cost_gap, labelled, pair, regression, two_camps

ROOT_DECAY = {"decay": 0.5}


def nesterov_logistic(lab: Lab) -> Claims:
    """D-NG and D-NC against earlier methods on logistic regression (Fig. 2.2, left)."""
    curves = Curves()
    for seed in lab.seeds(5):
        random = random_stream(seed, "rows")
        rows, labels = labelled(
            random.normal(size=(100, 1, 2)), random.normal(size=3), 3**0.5, seed
        )
        problem = regression(rows, labels, Logistic())
        network = Geometric.draw(100, 495, seed).network()
        run = lab.runner(problem, network, cost_gap(problem), until=1e-7, rounds=10_000)
        step = 400 / np.linalg.norm(rows[:, 0], 2) ** 2  # 1/L, with L from the mean Hessian
        logarithmic = partial(_logarithmic_rounds, network.contraction)
        curves["D-NG"].append(run("d_ng", step=1))
        curves["Chen 2"].append(run(chen_ozdaglar(problem, step, logarithmic)))
        curves["D-NC 1/L"].append(run("d_nc", step=step))
        curves["D-NC 1/2L"].append(run("d_nc", step=step / 2))
        curves["Chen 1"].append(run(chen_ozdaglar(problem, step, lambda k: k)))
        curves["DGD"].append(run("dgd", step=1, options=ROOT_DECAY))
        curves["dual averaging"].append(run("dual_averaging", step=1))
    curves.draw(lab.panels(1)[0], "messages", GAP)
    sends, names = curves.to_reach(1e-2), list(curves)
    yield ranked("D-NG is first to a gap of 1e-2, with 10,000 messages", sends, "D-NG", names[1:])
    yield ranked(
        "Chen 2, D-NC 1/L and D-NC 1/2L follow: 31,600, 46,500, 110,000", sends, *names[1:4]
    )
    yield ranked("The other three come last, with 130,000 or more", sends, "D-NC 1/2L", names[4:])
    yield ranked(
        "At fine gaps (here 1e-6), Chen 2 is ahead of D-NG", curves.to_reach(1e-6), "Chen 2", "D-NG"
    )


def nesterov_huber(lab: Lab) -> Claims:
    """D-NG against D-NC as the agents' optima move apart (Fig. 2.2, right)."""
    races = {theta: Curves() for theta in (0.01, 10, 1000)}
    for axes, (theta, curves) in zip(lab.panels(3), races.items(), strict=True):
        for seed in lab.seeds(3):
            problem, network = two_camps(theta, 6, 20, seed), Geometric.draw(20, 61, seed).network()
            run = lab.runner(problem, network, cost_gap(problem), until=1e-7, rounds=120_000)
            curves["D-NG"].append(run("d_ng", step=1))
            curves["D-NC"].append(run("d_nc", step=1))
        curves.draw(axes, "messages", GAP, f"θ = {theta}")
    sends = {f"θ = {theta}:": curves.to_reach(1e-4)["D-NC"] for theta, curves in races.items()}
    yield ranked("D-NC needs fewer messages as θ falls (here to 1e-4)", sends, *sends)
    near, far = races[0.01], races[1000]
    yield ranked("At θ = 0.01, D-NG is ahead at first (1e-1)", near.to_reach(1e-1), "D-NG", "D-NC")
    yield ranked("At θ = 0.01, D-NC is ahead later (1e-4)", near.to_reach(1e-4), "D-NC", "D-NG")
    yield ranked("At θ = 1000, D-NG is ahead down to 1e-7", far.to_reach(1e-7), "D-NG", "D-NC")


def nesterov_assumptions(lab: Lab) -> Claims:
    """Two agents on which D-NG and D-NC fail, once an assumption is broken (Fig. 2.1)."""

    def cubic(sign: int) -> Cost:
        def value(x: Array) -> Array:
            return np.where(sign * x >= 1, 4 * sign * x**3 + 1.5 * x**2, 7.5 * x**2 - 2)

        def gradient(x: Array) -> Array:
            return np.where(sign * x >= 1, 12 * sign * x**2 + 3 * x, 15 * x)

        return Cost(value, gradient=gradient, start=[-sign])

    def distance(x: Array) -> float:
        return float(np.abs(x).max()) + 1e-20  # both optima are at 0

    huber = centred(np.array([1.0, -1.0]), Huber(1.0))
    costs = CustomCosts([cubic(1), cubic(-1)])
    # From the exactly symmetric start, only rounding would set off D-NC's instability.
    steep = Optimization(costs, costs.start + np.array([[0], [1e-9]]))
    run, curves = partial(lab.run, measure=distance, iterations=400), Curves()
    curves["D-NG, indefinite W"].append(run("d_ng", huber, pair(0.9), step=1, options=AS_IS))
    curves["D-NG, cubic cost"].append(run("d_ng", steep, pair(0.1), step=1, options=AS_IS))
    curves["D-NC, cubic cost"].append(run("d_nc", steep, pair(0.1), step=0.1))
    curves.draw(lab.panels(1)[0], "iterations", "distance from the optimum")
    for name, (curve,) in curves.items():
        farthest = curve.error[curve.error < np.inf].max()
        yield Claim(
            f"{name}: does not converge", f"gets {farthest:.0e} away", curve.error[-1] > 1e3
        )


def nesterov_hard_cases(lab: Lab) -> Claims:
    """The problems that prove the lower bounds (eq. 2.34-2.37)."""
    left, right = lab.panels(2)
    horizons, slopes = np.array([10_000, 30_000, 90_000]), {}
    for tau in (0.1, 1 / 3, 0.5, 0.75):
        gaps = []
        for horizon in horizons:
            # The iterates never leave the quadratic part of eq. 2.35.
            roots = np.array([np.sum(np.arange(1, horizon + 1) ** -tau) ** -0.5, 1])
            quadratic = regression(
                np.array([np.diag(roots)] * 2), np.array([roots, -roots]), Squared()
            )
            problem = Optimization(quadratic.costs, np.array([[1.0, 0], [1, 0]]))
            run = lab.runner(problem, pair(1 / 8), cost_gap(problem, None), iterations=horizon)
            gaps.append(run("dgd", step=0.5, options={"decay": tau}).error[-1])
        left.loglog(horizons, gaps, "o-", label=f"τ = {tau:.2g}")
        slopes[f"τ = {tau:.2g}:"] = float(np.polyfit(np.log(horizons), np.log(gaps), 1)[0])
    left.set(xlabel="horizon k", ylabel="cost gap at k", title="DGD with the step c/k^τ")
    yield Claim(
        "No τ makes DGD's gap fall faster than k^(-2/3) (±0.1)",
        f"slopes {listed(slopes)}",
        min(slopes.values()) > -2 / 3 - 0.1,
    )
    names = list(slopes)
    yield ranked("τ = 1/3 has the steepest slope", slopes, names.pop(1), names)

    horizons = np.array([10, 20, 40, 80])
    cases = [
        ("D-NC", "d_nc", 8.0 * horizons**2, 1 / 8, 0.5, {}),
        ("D-NG", "d_ng", 8e6 * horizons, (1 - 1e-6) / 2, 2.5e-7, AS_IS),
    ]
    for name, method, thetas, weight, step, options in cases:
        gaps = []
        for horizon, theta in zip(horizons, thetas, strict=True):
            problem = centred(np.array([theta, -theta]), Squared())
            run = lab.runner(problem, pair(weight), lambda x: float(np.max(x**2)), until=-1)
            gaps.append(run(method, step=step, options=options, iterations=horizon).error[-1])
        right.semilogy(horizons, gaps, "o-", label=name)
        yield Claim(
            f"With unbounded gradients, {name}'s gap can be kept above M = 1 at any k",
            f"at least {shown(min(gaps))}",
            min(gaps) >= 1,
        )
    right.set(xlabel="horizon k", ylabel="cost gap at k", title="Optima that part with k")


def nesterov_link_failures(lab: Lab) -> Claims:
    """Links that are down nine rounds in ten (Fig. 3.1, top)."""
    curves = _five_methods(lab, uptime=0.1, rounds=20_000)
    curves.draw(axes := lab.panels(1)[0], "numbers", GAP)
    axes.set_ylim(1e-7, 1e3)
    final, others = curves.final(), ["mD-NG", "mD-NC", "D-NC", "DGD"]
    yield Claim("D-NG diverges", listed(final, ["D-NG"]), final["D-NG"] > 1e3)
    yield below("The others converge (here: below 1e-1)", final, 0.1, *others)
    yield ranked("mD-NG has a steeper slope than DGD", curves.slopes(), "mD-NG", "DGD")
    yield _alike("D-NC and mD-NC perform alike", curves.to_reach(1e-2, "numbers"), "D-NC", "mD-NC")


def nesterov_static(lab: Lab) -> Claims:
    """What mD-NG's robustness costs when no link fails (Fig. 3.1, bottom)."""
    curves, metropolis = _five_methods(lab, uptime=1.0, rounds=5000), Curves()
    for seed in lab.seeds(3):
        problem, network = two_camps(4, 3, 10, seed), Geometric.draw(10, 26, seed).network()
        run = lab.runner(problem, network, cost_gap(problem), step=1, rounds=5000)
        metropolis["D-NG"].append(run("d_ng", options={"laziness": 0.505}))
        metropolis["mD-NG"].append(run("md_ng"))
    left, right = lab.panels(2)
    curves.draw(left, "numbers", GAP, "Weights 1/N")
    metropolis.draw(right, "numbers", GAP, "Metropolis weights, lazy for D-NG")
    yield ranked(
        "D-NG beats mD-NG (numbers sent to 1e-4)", curves.to_reach(1e-4, "numbers"), "D-NG", "mD-NG"
    )
    yield ranked("Both have steeper slopes than DGD", curves.slopes(), ["D-NG", "mD-NG"], "DGD")
    yield _alike(
        "With Metropolis weights they nearly tie",
        metropolis.to_reach(1e-4, "numbers"),
        "D-NG",
        "mD-NG",
    )


def source_localization(lab: Lab) -> Claims:
    """D-NG against DGD on locating a sound (Fig. 4.1)."""
    curves, decays = Curves(), {"1/10": 0.1, "1/3": 1 / 3, "1/2": 0.5, "1": 1.0}
    for seed in lab.seeds(3):
        graph = Geometric.draw(70, 299, seed)
        costs = sensing.source_localization(seed, range(70), graph.points)
        problem, network = Optimization(costs, np.zeros((70, 2))), graph.network()
        run = lab.runner(problem, network, cost_gap(problem, "optimum"), step=1, iterations=15_000)
        curves["D-NG"].append(run("d_ng"))
        for name, decay in decays.items():
            curves[f"DGD τ = {name}"].append(run("dgd", options={"decay": decay}))
    curves.draw(axes := lab.panels(1)[0], "iterations", "cost gap over f*")
    axes.set_ylim(top=1e3)
    baselines, slopes = list(curves)[1:], curves.slopes()
    yield ranked(
        "D-NG reaches 1e-3 in 500 iterations, DGD in 14,000",
        curves.to_reach(1e-3, "iterations"),
        "D-NG",
        baselines,
    )
    yield _slope_near("D-NG's slope is", slopes["D-NG"], -2)
    best = baselines.pop(2)
    yield ranked("DGD does best with τ = 1/2 (final gap)", curves.final(), best, baselines)
    yield _slope_near("Its slope is then", slopes[best], -1)


def _slope_near(subject: str, slope: float, published: int) -> Claim:
    return Claim(f"{subject} about {published} (±0.3)", shown(slope), abs(slope - published) < 0.3)


def _logarithmic_rounds(contraction: float, k: int) -> int:
    return ceil(4 * log(k + 1) / -log(contraction))


def _five_methods(lab: Lab, uptime: float, rounds: int) -> Curves:
    curves = Curves()
    for seed in lab.seeds(3):
        problem = two_camps(4, 3, 10, seed)
        network = Geometric.draw(10, 26, seed).network(uptime=uptime, weights=0.1)
        run = lab.runner(problem, network, cost_gap(problem), rounds=rounds)
        curves["D-NG"].append(run("d_ng", step=1, options=AS_IS))
        curves["mD-NG"].append(run("md_ng", step=1))
        curves["D-NC"].append(run("d_nc", step=0.5))
        curves["mD-NC"].append(run("md_nc", step=0.5))
        curves["DGD"].append(run("dgd", step=1, options=ROOT_DECAY))
    return curves


def _alike(published: str, figures: dict[str, float], one: str, other: str) -> Claim:
    low, high = sorted([figures[one], figures[other]])
    return Claim(
        f"{published} (within a factor of 2)", listed(figures, [one, other]), high < 2 * low
    )
