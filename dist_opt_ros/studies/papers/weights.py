"""Jakovetić (2013), chapter 5: probability-based weights (PBW)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from dist_opt_ros.core import Array, Graph, Network, random_stream
from dist_opt_ros.core.network import weight_design
from dist_opt_ros.core.network.weights import Rule, fixed, metropolis
from dist_opt_ros.optimize.methods.gossip import broadcast_with
from .lab import Claim, Claims, Curve, Curves, Lab, listed, ranked
from .setups import GAP, Geometric, cost_gap, two_camps

Rates = defaultdict[str, list[float]]
STRUCTURES = {"A": (0.5, 1.0), "B": (0.1, 0.95)}
"""c and θ of the covariance c θ^distance R̄ (eq. 5.64 and 5.65). The thesis does not give A's c."""


def weights_correlated(lab: Lab) -> Claims:
    """PBW against the best static weights (SGBW) and Metropolis (Tables 5.1-5.3, Fig. 5.1)."""
    graphs = [Geometric.draw(100, 750, seed) for seed in lab.seeds(4)]
    races = _race_weights(lab, graphs)
    published = {"A": (0.87, 0.91, 1.54, 2.22), "B": (0.86, 0.92, 1.73, 2.11)}
    for axes, (name, (best, static, *gains)) in zip(lab.panels(2), published.items(), strict=True):
        curves, rates = races[name]
        curves.draw(axes, "iterations", "mean square error", f"Correlation {name}", "linear")
        phi = {weights: float(np.mean(own)) for weights, own in rates.items()}
        yield ranked(f"{name}: φ is {best} for PBW and {static} for SGBW", phi, "PBW", "SGBW")
        eta = {weights: curves.median(weights, _time_constant) for weights in curves}
        claim = f"{name}: SGBW is {gains[0]} times slower than PBW, and Metropolis {gains[1]} times"
        yield ranked(claim, eta, "PBW", "SGBW", "Metropolis")


def weights_by_size(lab: Lab) -> Claims:
    """PBW's gain as the network grows, at a degree of 15% of its size (Fig. 5.2)."""
    sizes = [30, 60, 90, 120] if lab.effort == 1 else [30, 40]
    graphs = [[Geometric.draw(n, round(0.075 * n * n), s) for s in lab.seeds(2)] for n in sizes]
    races = [_race_weights(lab, of_one_size) for of_one_size in graphs]
    (axes,) = lab.panels(1)
    for name in STRUCTURES:
        eta = {
            weights: np.mean([[*map(_time_constant, race[name][0][weights])] for race in races], 1)
            for weights in ("PBW", "SGBW", "Metropolis")
        }
        gain, ratio = eta["SGBW"] / eta["PBW"], eta["SGBW"] / eta["Metropolis"]
        axes.plot(sizes, gain, "o-", label=f"correlation {name}")
        by_size = {f"N = {n}:": g for n, g in zip(sizes, gain, strict=True)}
        yield Claim(
            f"{name}: the gain over SGBW rises with N (fitted line)",
            listed(by_size),
            np.polyfit(sizes, gain, 1)[0] > 0,
        )
        yield Claim(
            f"{name}: SGBW's time constant is below 0.85 of Metropolis'",
            f"at most {ratio.max():.2f}",
            ratio.max() < 0.85,
        )
    axes.set(xlabel="agents", ylabel="time constant of SGBW over that of PBW")


def weights_broadcast(lab: Lab) -> Claims:
    """Broadcast gossip with a weight per link against one for all (Fig. 5.3)."""
    deviation, error, spans = Curves(), Curves(), []
    for seed in lab.seeds(3):
        graph = Geometric.draw(100, 750, seed)
        links = graph.network().links
        rate = partial(weight_design.broadcast_rate, links)
        best = minimize_scalar(lambda g: rate(g * ~links.loop)[0], bounds=(0, 1)).x  # noqa: B023
        shares = {"PBW": weight_design.broadcast_shares(links), "best equal": best, "one half": 0.5}
        spans.append(np.percentile(shares["PBW"][~links.loop], [0, 100]))
        # Smooth values are the slowest to mix, and ψ is about the slowest.
        values = _unit_deviations(graph.points)
        for name, share in shares.items():
            paths = [Network(graph.settings(), 100, 1000 * seed + path) for path in range(12)]
            for curves, measure in [(deviation, _deviation), (error, _square)]:
                run = partial(lab.run, problem=values, measure=measure, messages=800)
                runs = [run(broadcast_with(values, n.everyone(), share), network=n) for n in paths]
                curves[name].append(_mean_curve(runs, "messages"))
    left, right = lab.panels(2)
    deviation.draw(left, "messages", "mean square deviation", scale="linear")
    error.draw(right, "messages", "mean square error", scale="linear")
    equal = ["best equal", "one half"]
    yield ranked(
        "PBW's deviation is below 10% after 260 broadcasts, against 420",
        deviation.to_reach(0.1),
        "PBW",
        equal,
    )
    early = {
        name: error.median(name, lambda c: float(np.interp(260, c.messages, c.error)))
        for name in error
    }
    yield Claim(
        "Its error falls faster too (here by a tenth, after 260)",
        listed(early),
        early["PBW"] < 0.9 * min(early[name] for name in equal),
    )
    low, high = np.median(spans, axis=0)
    yield Claim(
        "Its weights span 0.3 to 0.95 (±0.15)",
        f"{low:.2f} to {high:.2f}",
        max(abs(low - 0.3), abs(high - 0.95)) < 0.15,
    )


def weights_md_ng(lab: Lab) -> Claims:
    """mD-NG with PBW against the weights 1/N (Fig. 5.4)."""
    curves = Curves()
    for seed in lab.seeds(5):
        graph, problem = Geometric.draw(20, 91, seed), two_camps(4, 7, 20, seed)
        for name, weights in [("PBW", "probability"), ("1/N", 1 / 20)]:
            network = graph.network(uptime=graph.fading(0.5), weights=weights)
            run = lab.runner(problem, network, cost_gap(problem), rounds=5000)
            curves[name].append(run("md_ng", step=1))
    curves.draw(lab.panels(1)[0], "numbers", GAP)
    yield ranked(
        "PBW reaches 1e-4 with 11,200 numbers sent, against 31,500",
        curves.to_reach(1e-4, "numbers"),
        "PBW",
        "1/N",
    )
    slopes = curves.slopes()
    yield Claim(
        "The slopes are equal (±0.3)", listed(slopes), abs(slopes["PBW"] - slopes["1/N"]) < 0.3
    )


class _CorrelatedNetwork(Network):
    """In a share c of the rounds, random lines cut the square, and a patch's links share luck.

    Two links are in one patch with the chance θ^(distance in radio ranges), where the thesis counts
    hops. That gives the covariance exactly, which the samplers that it cites do not promise.
    """

    def __init__(self, graph: Geometric, structure: str, rule: Rule, path: int = 0) -> None:
        settings = graph.settings(uptime=graph.fading(0.7))
        super().__init__(settings, len(graph.points), 1000 * graph.seed + path, rule)
        self._share, theta = STRUCTURES[structure]
        self._middles = graph.points[graph.edges].mean(axis=1) - 0.5
        self._cut_rate = -np.log(theta) / graph.lengths.max()

    def moments(self) -> weight_design.RandomLinks:
        same = self._share * np.exp(-self._cut_rate * cdist(self._middles, self._middles))
        np.fill_diagonal(same, 1)
        p = self.uptime
        both_up = same * np.minimum.outer(p, p) + (1 - same) * np.outer(p, p)
        return weight_design.RandomLinks(self.links, p, both_up)

    def schedule(self, purpose: str = "links") -> Iterator[Graph]:
        random = random_stream(self.seed, purpose)
        while True:
            luck = random.random(len(self.uptime))
            if random.random() < self._share:
                angles = random.uniform(0, np.pi, random.poisson(np.pi * self._cut_rate))
                offsets = random.uniform(-1, 1, len(angles))
                sides = self._middles @ [np.cos(angles), np.sin(angles)] > offsets
                _, patches = np.unique(sides @ 2.0 ** np.arange(len(angles)), return_inverse=True)
                luck = luck[patches]
            yield Graph(self.links, self.links.on_arcs(luck < self.uptime))


def _race_weights(lab: Lab, graphs: list[Geometric]) -> dict[str, tuple[Curves, Rates]]:
    """For each correlation structure: the weights' mean curve and their φ, on each graph."""
    races = {name: (Curves(), Rates(list)) for name in STRUCTURES}
    for graph in graphs:
        links = graph.network().links
        static = weight_design.fastest_mixing(links)
        values = _unit_deviations(random_stream(graph.seed, "values").normal(size=(links.size, 4)))
        run = partial(lab.run, "average_consensus", values, measure=_square, iterations=100)
        for structure, (curves, rates) in races.items():
            moments, rules = _CorrelatedNetwork(graph, structure, metropolis).moments(), {}
            for name, weights in {"PBW": moments.best_weights(), "SGBW": static}.items():
                rates[name].append(moments.rate(weights)[0])
                rules[name] = fixed(links.on_arcs(weights))
            for name, rule in (rules | {"Metropolis": metropolis}).items():
                paths = [run(_CorrelatedNetwork(graph, structure, rule, path)) for path in range(8)]
                curves[name].append(_mean_curve(paths, "iterations"))
    return races


def _unit_deviations(values: Array) -> Array:
    values = values - values.mean(axis=0)
    return values / np.linalg.norm(values)


def _mean_curve(paths: list[Curve], cost: str) -> Curve:
    spent = getattr(paths[0], cost)
    error = np.mean([np.interp(spent, getattr(path, cost), path.error) for path in paths], axis=0)
    return replace(paths[0], error=error)


def _time_constant(curve: Curve) -> float:
    """η: the rounds in which the error's norm falls by e, in the later half."""
    late = curve.iterations >= curve.iterations[-1] / 2
    return float(-2 / np.polyfit(curve.iterations[late], np.log(curve.error[late]), 1)[0])


def _square(x: Array) -> float:
    return float(np.sum(x**2))


def _deviation(x: Array) -> float:
    return _square(x - x.mean(axis=0))
