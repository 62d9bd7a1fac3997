"""Jakovetić (2013), chapters 6 and 7: the augmented Lagrangian methods.

The thesis counts flops and CPU time. These count gradients, with a Hessian as one per unknown.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil, log, sqrt

import numpy as np

from dist_opt_ros.core import Array, Network, apply, random_stream
from dist_opt_ros.missions.optimization import sensing
from dist_opt_ros.optimize.problems.problem import Optimization
from dist_opt_ros.optimize.problems.regression import Logistic
from dist_opt_ros.optimize.problems.regularizer import Regularizer
from .baselines import markov_chain_subgradient
from .lab import Claim, Claims, Curve, Curves, Lab, Measure, best, listed, ranked, shown
from .setups import GAP, Geometric, cost_gap, labelled, optimum, regression

Steps = list[tuple[float, float]]
"""Each c and τ of a step c/k^τ. The thesis tries constant ones only."""


def gossip_logistic(lab: Lab) -> Claims:
    """AL-BG, AL-G and AL-MG on ℓ1 logistic regression with private sets (Fig. 6.2)."""
    static, failing, outside = Curves(), Curves(), [0.0]
    steps = [(0.003, 0.0), (0.3, 1.0), (1.0, 1.0)]
    for seed in lab.seeds(2):
        graph, problem = Geometric.draw(20, 37, seed), _SparseLogistic.draw(seed)
        network, measure = graph.network(), cost_gap(problem, None)
        checked = partial(_note_violation, problem, measure, outside)
        run = lab.runner(problem, network, measure, until=1e-3)
        static["AL-BG"].append(
            run("al_bg", measure=checked, step=1, options={"inner": 2}, messages=2e4)
        )
        static["MCS"].append(_random_walk(run, problem, network, steps))
        static["PS"].append(_subgradient(run, steps))

        run = partial(run, network=graph.network(uptime=graph.fading(0.5)), until=5e-4)
        gossip = partial(run, measure=checked, step=1, messages=3e5)
        failing["AL-MG"].append(gossip("al_mg", options={"inner": 2}))
        failing["AL-G"].append(gossip("al_g", options={"inner": 2}))
        failing["AL-G adaptive"].append(gossip("al_g", options={"inner": 4, "adaptive": True}))
        failing["PS"].append(_subgradient(run, steps))
    panels = lab.panels(4, rows=2)
    for row, (title, curves) in enumerate([("Static links", static), ("Failing links", failing)]):
        curves.draw(panels[2 * row], "messages", "cost gap", title)
        curves.draw(panels[2 * row + 1], "gradients", "cost gap", title)
    yield ranked(
        "Static: AL-BG reaches 1e-3 with 30,000 messages, MCS and PS with 400,000 and 1,800,000",
        static.to_reach(1e-3),
        "AL-BG",
        ["MCS", "PS"],
    )
    yield ranked(
        "Static: MCS needs fewer messages than PS (here to 1e-1)",
        static.to_reach(1e-1),
        "MCS",
        "PS",
    )
    yield ranked(
        "Static: MCS computes the least, then PS, then AL-BG (here to 1e-1)",
        static.to_reach(1e-1, "gradients"),
        "MCS",
        "PS",
        "AL-BG",
    )
    sends = failing.to_reach(5e-4)
    yield ranked(
        "Failing: AL-MG, AL-G and PS reach 5e-4 with 1.2, 1.5 and 3.7 million messages",
        sends,
        "AL-MG",
        "AL-G",
        "PS",
    )
    yield Claim(
        "Adaptive penalties converge, but more slowly",
        listed(sends, ["AL-G", "AL-G adaptive"]),
        sends["AL-G"] < sends["AL-G adaptive"] < np.inf,
    )
    worst = max(outside)
    yield Claim("Every iterate is in its agent's set", f"at most {worst:.0e} outside", worst < 1e-9)


def spectrum_sensing(lab: Lab) -> Claims:
    """AL-BG against ADMM and subgradient methods on a Lasso with 150 unknowns (Fig. 6.3)."""
    static, failing, target = Curves(), Curves(), 0.044
    steps = [(0.02, 0.0), (0.1, 0.0), (1.5, 0.5)]
    for seed in lab.seeds(2):
        graph = Geometric.draw(20, 46, seed)
        problem, network = _Spectrum.draw(seed, graph.points), graph.network()
        run = lab.runner(problem, network, cost_gap(problem, None), until=target)
        runs = [run("al_bg", step=step, options={"inner": 2}, messages=2e4) for step in (2, 8)]
        static["AL-BG"].append(best(target, runs))
        static["MCS"].append(_random_walk(run, problem, network, [(0.02, 0.0), (0.5, 0.5)]))
        static["ADMM, ρ = 8"].append(run("admm", step=1 / 8, messages=6e4))
        static["PS"].append(_subgradient(run, steps))
        runs = [run("admm", step=step, messages=2e4) for step in (2, 8)]
        static["ADMM, best ρ"].append(best(target, runs))
        run = partial(run, network=graph.network(uptime=graph.fading(0.5)))
        for name, method in [("AL-G", "al_g"), ("AL-MG", "al_mg")]:
            failing[name].append(run(method, step=8, options={"inner": 2}, messages=1.2e5))
        failing["PS"].append(_subgradient(run, steps))
    left, right = lab.panels(2)
    static.draw(left, "messages", "cost gap", "Static links")
    failing.draw(right, "messages", "cost gap", "Failing links")
    sends = static.to_reach(target)
    claim = "AL-BG reaches 0.044 with 50,000 messages; MCS, ADMM and PS need 200,000 to 500,000"
    yield ranked(claim, sends, "AL-BG", ["MCS", "ADMM, ρ = 8", "PS"])
    yield Claim(
        "It keeps a lead of 4 times once ADMM's ρ is tuned too",
        listed(sends, ["AL-BG", "ADMM, best ρ"]),
        4 * sends["AL-BG"] < sends["ADMM, best ρ"],
    )
    claim = "On failing links, PS is ahead of AL-G and AL-MG (here to a gap of 1)"
    yield ranked(claim, failing.to_reach(1), "PS", ["AL-G", "AL-MG"])


def lagrangian_variants(lab: Lab) -> Claims:
    """The four methods of chapter 7, with one inner update and with the theory's τ (Fig. 7.1)."""
    methods = {
        "Jacobi": "al_jacobi",
        "gradient": "al_gradient",
        "Gauss-Seidel": "al_gauss_seidel",
        "random gradient": "al_random_gradient",
    }
    curves = Curves()
    for seed in lab.seeds(3):
        problem, network, low, high = _ridge_logistic(seed, 49.55)
        run = lab.runner(problem, network, cost_gap(problem), step=1 / low, until=1e-8)
        taus = _inner_by_theory(network, low, high)
        for (name, method), tau in zip(methods.items(), taus, strict=True):
            curves[f"{name}, τ = 1"].append(run(method, options={"inner": 1}, messages=12_000))
            rounds = 20_000 if "gradient" in name else 3000
            curves[f"{name}, theory"].append(run(method, options={"inner": tau}, rounds=rounds))
    left, right = lab.panels(2)
    curves.draw(left, "messages", GAP)
    curves.draw(right, "gradients", GAP)
    fits = {name: curves.median(name, Curve.straightness) for name in curves}
    yield Claim(
        "All converge linearly (R² of the log gap above 0.9)",
        f"least R² {min(fits.values()):.2f}",
        min(fits.values()) > 0.9,
    )
    sends, work = curves.to_reach(1e-4), curves.to_reach(1e-4, "gradients")
    for name in methods:
        yield ranked(
            f"{name}: τ = 1 beats the theory's (messages to 1e-4)",
            sends,
            f"{name}, τ = 1",
            f"{name}, theory",
        )
    names = [f"{name}, τ = 1" for name in methods]
    yield ranked("Local solves save messages", sends, names[::2], names[1::2])
    yield ranked("Gradient steps save computation", work, names[1::2], names[::2])


def lagrangian_against_d_ng(lab: Lab) -> Claims:
    """Augmented Lagrangians, at their best penalty, against D-NG (Figs. 7.2 and 7.3)."""
    races = {gamma: Curves() for gamma in (49.55, 4856)}
    for axes, (gamma, curves) in zip(lab.panels(2), races.items(), strict=True):
        for seed in lab.seeds(3):
            problem, network, _, _ = _ridge_logistic(seed, gamma)
            run = lab.runner(problem, network, cost_gap(problem), until=1e-5)
            curves["D-NG"].append(run("d_ng", step=1, rounds=10_000))
            for name, method, rounds in [
                ("Jacobi", "al_jacobi", 600),
                ("AL gradient", "al_gradient", 10_000),
            ]:
                runs = [run(method, step=1 / rho, rounds=rounds) for rho in (0.01, 0.1, 1, 10)]
                curves[name].append(best(1e-5, runs))
        curves.draw(axes, "messages", GAP, f"γ = {gamma}")
    easy, hard = (curves.to_reach(1e-5) for curves in races.values())
    ratio = max(hard["D-NG"] / easy["D-NG"], easy["D-NG"] / hard["D-NG"])
    yield Claim(
        "γ barely affects D-NG (messages to 1e-5, within a factor of 3)",
        f"a factor of {shown(ratio)}",
        ratio < 3,
    )
    for gamma, curves in races.items():
        sends, work = curves.to_reach(1e-5), curves.to_reach(1e-5, "gradients")
        yield ranked(f"γ = {gamma}: Jacobi needs fewer messages than D-NG", sends, "Jacobi", "D-NG")
        yield ranked(f"γ = {gamma}: Jacobi computes more", work, "D-NG", "Jacobi")
    yield ranked("γ = 49.55: AL gradient beats D-NG", easy, "AL gradient", "D-NG")
    yield ranked("γ = 4856: D-NG beats AL gradient", hard, "D-NG", "AL gradient")


def _subgradient(run: "partial[Curve]", steps: Steps) -> Curve:
    """PS, at the best of `steps`."""
    runs = (run("subgradient", step=c, options={"decay": d}, messages=1.2e5) for c, d in steps)
    return best(run.keywords["until"], runs)


def _random_walk(
    run: "partial[Curve]", problem: Optimization, network: Network, steps: Steps
) -> Curve:
    """MCS, at the best of `steps`."""
    walks = (markov_chain_subgradient(problem, network, *step) for step in steps)
    return best(run.keywords["until"], (run(walk, messages=2e4) for walk in walks))


def _note_violation(problem: Optimization, gap: Measure, outside: list[float], x: Array) -> float:
    outside.append(np.abs(problem.project(x) - x).max())
    return gap(x)


@dataclass(frozen=True, kw_only=True)
class _SparseLogistic(Optimization):
    """Eq. 6.33: a private ball for the weights and a bound for the offset, around the optimum."""

    steepest: Array

    @classmethod
    def draw(cls, seed: int) -> "_SparseLogistic":
        random = random_stream(seed, "rows")
        features, hidden = (
            random.normal(size=shape) * (random.random(shape) < 0.4)
            for shape in [(20, 5, 20), (20,)]
        )
        rows, labels = labelled(features, np.append(hidden, random.normal()), sqrt(0.1), seed)
        silencing = np.abs(np.einsum("nrd,nr->d", features, labels - labels.mean()) / 2).max()
        weights, free = np.append(np.ones(20), 0), regression(rows, labels, Logistic())
        penalty = Regularizer(weights * silencing / 2 / 20)
        x = optimum(replace(free, regularizer=penalty))
        radii = np.sqrt(1 + random.random(20)) * np.linalg.norm(x[:-1])
        bounds = np.where(weights, np.inf, (1 + random.random((20, 1))) * abs(x[-1]))
        h = replace(penalty, lower=-bounds, upper=bounds, radius=radii, axes=weights, private=True)
        steepest = np.linalg.eigvalsh(free.costs.curvature(free.start))[:, -1:]
        return cls(free.costs, free.start, h, steepest=steepest)

    def prox(
        self, point: Array, step: Array | float, guess: Array, awake: Array | bool = True
    ) -> Array:
        """By an accelerated gradient method, as in the thesis. Newton's is ten times dearer."""
        reach = 1 / (self.steepest + 1 / step)
        root = np.sqrt(reach / step)
        x = y = guess
        for _ in range(100):
            slope = self.gradient(y, awake) + (y - point) / step
            x, previous = self.shrink(y - reach * slope, reach), x
            if np.abs(awake * (x - y)).max() < 1e-4:
                break
            y = x + (1 - root) / (1 + root) * (x - previous)
        return x


@dataclass(frozen=True, kw_only=True)
class _Spectrum(Optimization):
    """Its prox is a hundred times cheaper than Newton's, as each band has a single residual."""

    gains: Array
    readings: Array

    @classmethod
    def draw(cls, seed: int, places: Array) -> "_Spectrum":
        gains, readings = sensing.spectrum(seed, range(len(places)), places)
        costs = sensing.spectrum_sensing(gains, readings)
        start, penalty = np.zeros((len(places), costs.unknowns)), Regularizer(1 / len(places))
        return cls(costs, start, penalty, gains=gains, readings=readings)

    def prox(
        self, point: Array, step: Array | float, guess: Array, awake: Array | bool = True
    ) -> Array:
        by_band = (*self.readings.shape, -1)
        reach = np.broadcast_to(step, (len(point), 1))
        residual = apply(guess.reshape(by_band), self.gains) - self.readings
        for _ in range(20):
            pull = (residual[:, :, None] * self.gains[:, None]).reshape(point.shape)
            x = self.shrink(point - 2 * reach * pull, reach).reshape(by_band)
            mismatch = apply(x, self.gains) - self.readings - residual
            if np.abs(mismatch).max() < 1e-10:
                break
            residual += mismatch / (1 + 2 * reach * apply(x != 0, self.gains**2))
        return x.reshape(point.shape)


def _ridge_logistic(seed: int, gamma: float) -> tuple[Optimization, Network, float, float]:
    """One sample per agent, and the penalty that makes h_max/h_min equal to `gamma`."""
    random = random_stream(seed, "rows")
    rows, labels = labelled(random.normal(size=(12, 1, 14)), random.normal(size=15), 1e-3, seed)
    low = np.sum(rows**2, axis=2).max() / 4 / (gamma - 1)
    problem = regression(rows, labels, Logistic(), low)
    return problem, Geometric.draw(12, 28, seed).network(), low, gamma * low


def _inner_by_theory(network: Network, low: float, high: float) -> list[int]:
    """The least τ that meets eq. 7.12, 7.18, 7.66 and 7.73, for ρ = h_min and the lazy W."""
    size, step = network.size, low / (low + high)
    needed = log(0.45 * network.gap * step / 3)

    def by_ticks(progress: float) -> float:
        return -size * (1 - sqrt(1 - progress / size))

    rates = [log(1 / 2), log(1 - step), by_ticks(3 / 4), by_ticks(step * (1 - step))]
    return [ceil(needed / rate) for rate in rates]
