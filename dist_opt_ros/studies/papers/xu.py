"""Xu (2016), chapters 5 and 6: D-FBBS, AugDGM and AsynDGM on sensor fusion."""

from functools import partial

import numpy as np

from dist_opt_ros.core import Array, Graph
from dist_opt_ros.missions.optimization.sensing import sensor_fusion
from dist_opt_ros.optimize.problems.problem import Optimization
from .baselines import rand_broadcast
from .lab import Claim, Claims, Curve, Curves, Lab, listed, ranked
from .setups import AS_IS, DISTANCE, GAP, Geometric, cost_gap, squared_distance

SIZE, LINKS = 50, 260
"""The graph is unpublished. This is the mean for a radius of 0.3."""


def step_size_caps(lab: Lab) -> Claims:
    """The proven bounds on γL for AugDGM and AsynDGM (Figs. 5.1 and 6.2)."""
    eta, (left, right) = np.linspace(0.01, 0.99, 99), lab.panels(2)
    caps = np.array([_aug_dgm_cap(eta, spread) for spread in (0, 0.5, 1)])
    for spread, cap in zip((0, 0.5, 1), caps, strict=True):
        left.semilogy(eta, cap, label=f"spread of steps Δ = {spread}")
    right.semilogy(eta, _asyn_dgm_cap(eta))
    left.set(xlabel="spectral radius η", ylabel="cap on γL", title="AugDGM, eq. 5.55")
    right.set(xlabel="spectral radius η", ylabel="cap on γL", title="AsynDGM, Corollary 6.3")
    falls = (np.diff(caps, axis=0) < 0).all() and (np.diff(caps[:, 20:]) < 0).all()
    yield Claim(
        "AugDGM's cap falls with Δ, and with η (from 0.2)",
        f"from {caps[0, 0]:.2g} to {caps[-1, -1]:.1e}",
        falls,
    )
    values = {f"η = {eta}:": float(_asyn_dgm_cap(np.array(eta))) for eta in (0.9, 0.5, 0.1)}
    yield ranked("AsynDGM's cap falls with η", values, *values)

    errors = []
    for seed in lab.seeds(3):
        problem, network = _problem(seed, 0.1), Geometric.draw(SIZE, 900, seed).network()
        steepest = np.linalg.eigvalsh(problem.costs.curvature(problem.start)).max()
        step = _aug_dgm_cap(np.array(network.contraction), 0) / steepest
        run = lab.runner(problem, network, squared_distance(problem), until=1e-12, rounds=20_000)
        errors.append(run("aug_dgm", step=step).error[-1])
    yield Claim(
        "AugDGM converges with a step at its cap (to 1e-10)",
        f"error at most {max(errors):.0e}",
        max(errors) < 1e-10,
    )


def fusion_fixed(lab: Lab) -> Claims:
    """D-FBBS and AugDGM against the subgradient method DSM, on fixed links (Fig. 5.2)."""
    bregman, tracking = Curves(), Curves()
    unequal = np.linspace(0.26, 0.75, SIZE)[:, None]
    spread = {"spread": 0.245 / 0.505}
    for seed in lab.seeds(5):
        problem, graph = _problem(seed, 0.0), Geometric.draw(SIZE, LINKS, seed)
        network = graph.network(_bregman_weights)
        run = lab.runner(problem, network, squared_distance(problem), until=1e-14, iterations=3000)
        bregman["DSM"].append(run("dgd", step=0.05))
        bregman["D-FBBS"].append(run("d_fbbs", step=0.05, options=AS_IS))
        bregman["inexact D-FBBS"].append(run("d_fbbs_inexact", step=0.05, options=AS_IS))
        run = partial(run, network=graph.network(_tracking_weights))
        tracking["DSM"].append(run("dgd", step=0.05))
        tracking["DSM, unequal steps"].append(run("dgd", step=unequal / 10))
        tracking["AugDGM"].append(run("aug_dgm", step=0.05))
        tracking["AugDGM, unequal steps"].append(run("aug_dgm", step=0.0505, options=spread))
        tracking["AugDGM, printed steps"].append(run("aug_dgm", step=0.505, options=spread))
    for axes, curves in zip(lab.panels(2), (bregman, tracking), strict=True):
        curves.draw(axes, "iterations", DISTANCE, scale="linear")
        axes.set_ylim(1e-14, 10)
    final, stalled = tracking.final(), bregman.final()
    yield Claim("DSM stalls (above 1e-4)", listed(stalled, ["DSM"]), stalled["DSM"] > 1e-4)
    yield ranked("It stalls higher with unequal steps", final, "DSM", "DSM, unequal steps")
    for published, curves, name in [
        ("D-FBBS falls linearly", bregman, "D-FBBS"),
        ("inexact D-FBBS falls linearly", bregman, "inexact D-FBBS"),
        ("AugDGM falls linearly", tracking, "AugDGM"),
        ("So does AugDGM with steps of 0.26 to 0.75", tracking, "AugDGM, printed steps"),
        ("The same with a tenth of those, whose mean is its γ", tracking, "AugDGM, unequal steps"),
    ]:
        yield _falls_linearly(published, curves, name)


def fusion_random_links(lab: Lab) -> Claims:
    """Stochastic D-FBBS against DSM (Fig. 6.4)."""
    published = {0.9: "95 against 125", 0.1: "285 against 520"}
    for axes, (uptime, counts) in zip(lab.panels(2), published.items(), strict=True):
        curves = Curves()
        for seed in lab.seeds(10):
            problem = _problem(seed, 0.1)
            network = Geometric.draw(SIZE, LINKS, seed).network(_bregman_weights, uptime=uptime)
            measure = squared_distance(problem)
            run = lab.runner(problem, network, measure, until=1e-4, iterations=2500)
            curves["D-FBBS"].append(run("d_fbbs", step=10, options=AS_IS))
            curves["DSM"].append(run("dgd", step=2, options={"decay": 1.0}))
        curves.draw(axes, "iterations", DISTANCE, f"Links up with the chance {uptime}")
        yield ranked(
            f"p = {uptime}: D-FBBS reaches 1e-3 in {counts} iterations",
            curves.to_reach(1e-3, "iterations"),
            "D-FBBS",
            "DSM",
        )


def fusion_asynchronous(lab: Lab) -> Claims:
    """AsynDGM against RandBroadcast, where agents without a link sleep (Fig. 6.5)."""
    for axes, uptime in zip(lab.panels(2), (0.9, 0.1), strict=True):
        curves = Curves()
        for seed in lab.seeds(5):
            problem = _problem(seed, 0.1)
            network = Geometric.draw(SIZE, LINKS, seed).network(_tracking_weights, uptime=uptime)
            run = lab.runner(problem, network, cost_gap(problem), until=1e-12, iterations=2500)
            curves["AsynDGM"].append(run("asyn_dgm", step=0.02))
            curves["constant step"].append(run(rand_broadcast(problem, network, 0.02)))
            curves["decaying step"].append(run(rand_broadcast(problem, network, None)))
        curves.draw(axes, "iterations", GAP, f"Links up with the chance {uptime}", "linear")
        yield _falls_linearly(f"p = {uptime}: AsynDGM falls almost linearly", curves, "AsynDGM")
        yield ranked(
            f"p = {uptime}: RandBroadcast stalls, less so with a decaying step",
            curves.final(),
            "AsynDGM",
            "decaying step",
            "constant step",
        )


def _problem(seed: int, penalty: float) -> Optimization:
    """Every agent adds `penalty` |θ|², which is what the thesis's γ = 10 implies."""
    return Optimization(sensor_fusion(seed, range(SIZE), 4, 2 * penalty), np.zeros((SIZE, 4)))


def _bregman_weights(graph: Graph) -> Array:
    return graph.links.keep_the_rest(graph.up / (2 + graph.degree.max()))


def _tracking_weights(graph: Graph) -> Array:
    """Chapter 6 prints 2 d_max for its inverse."""
    return graph.links.keep_the_rest(graph.up / max(1, 2 * graph.degree.max()))


def _aug_dgm_cap(eta: Array, spread: float) -> Array:
    a = (1 - eta**2) * (1 - eta) * (1 + spread)
    b = 4 * eta * (eta**2 + 1) * spread**2 + (4 * eta**3 - 4 * eta**2 + 6 * eta + 2) * spread
    b = b + 4 * eta**3 + 5 * eta**2 - 4 * eta + 3
    return (b - np.sqrt(b**2 - 8 * a * (1 - eta) ** 2)) / (2 * a)


def _asyn_dgm_cap(eta: Array) -> Array:
    b = eta**2 - eta + 4
    return (b - np.sqrt(b**2 - 4 * (1 + eta) * (1 - eta) ** 2)) / (2 * (1 + eta))


def _falls_linearly(published: str, curves: Curves, name: str) -> Claim:
    fit, final = curves.median(name, Curve.straightness), curves.final()[name]
    return Claim(
        published, f"to {final:.0e}, R² of the log error {fit:.2f}", fit > 0.95 and final < 1e-4
    )
