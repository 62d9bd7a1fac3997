"""What the theory says beyond the limit: rates, conserved sums, and forms that are equivalent."""

from itertools import islice

import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, worst_error
from hypothesis import given, settings
from hypothesis import strategies as st

from dist_opt_ros import run
from dist_opt_ros.core.network.neighbourhood import Neighbourhood
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import round_by_round
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.optimize.catalogue import CATALOGUE, METHODS
from dist_opt_ros.optimize.entry import Estimate, Need, Rate
from dist_opt_ros.optimize.problems.regression import Logistic, Squared
from dist_opt_ros.studies.papers.setups import regression


def network(size=5, seed=0, **keys):
    return Network(NetworkSettings(**keys), size, seed)


def iterates(name, problem, net, count, step=None, **options):
    """The first estimates of a method as published, by iteration, agent and entry."""
    offered = {"problem": problem, "values": problem, "agents": net.everyone(), "step": step}
    program = round_by_round(CATALOGUE[name].start(options, **offered))
    neighbourhood, estimates, answer = Neighbourhood(net.everyone()), [], None
    while len(estimates) < count:
        request, answer = program.send(answer), None
        if isinstance(request, Estimate):
            estimates.append(request.x)
        else:
            answer = request.answer(neighbourhood, request.arrays)
    return np.array(estimates)


def least_squares(seed):
    random = np.random.default_rng(seed)
    rows, targets = random.normal(size=(5, 8, 3)) / 8**0.5, random.normal(size=(5, 8))
    best = np.linalg.lstsq(rows.reshape(-1, 3), targets.ravel(), rcond=None)[0]
    return regression(rows, targets, Squared()), best


@pytest.mark.parametrize(
    "method",
    [m for m in METHODS if m.rate is Rate.LINEAR and Need.COST in m.needs],
    ids=lambda method: method.name,
)
def test_a_linear_method_gains_digits_at_a_steady_pace(method):
    (problem, best), net = least_squares(570), network(graph="star")
    x = iterates(
        method.name,
        problem,
        net,
        500 if "gradient" in method.name else 300,
        min(method.step(2.5, net), 0.8),
    )
    error = np.linalg.norm(x - best, axis=(1, 2))
    down_to = [np.argmax(error < 10.0**-digits) for digits in (2, 5, 8)]
    assert 0 < down_to[0] < down_to[1] < down_to[2]
    assert down_to[2] - down_to[1] <= 1.6 * (down_to[1] - down_to[0]) + 1


@pytest.mark.parametrize(
    ("name", "uptime", "slope"),
    [
        ("d_nc", 1, -2),
        ("md_nc", 1, -2),
        ("md_nc", 0.8, -2),
        ("d_ng", 1, -1),
        ("md_ng", 0.8, -1),
        ("near_dgd_plus", 1, -1),  # unaccelerated, to show that the problem tells them apart
    ],
)
def test_the_cost_gap_falls_as_proved_on_a_worst_case(name, uptime, slope):
    # Curvatures of every size, with the same distance to go per decade, make the bounds tight
    # once the gap is taken per unit of squared distance.
    bends = np.geomspace(1e-7, 1, 57)
    pulls = 1 + 0.1 * np.linspace(-1, 1, 4)[:, None] * np.ones(57)
    problem = regression(np.array([np.diag(bends**0.5)] * 4), pulls * bends**0.5, Squared())
    x = iterates(name, problem, network(4, uptime=uptime), 241, step=0.5)
    gap = ((x - 1) ** 2 @ bends).max(axis=1)
    k = np.arange(40, 241)
    assert np.polyfit(np.log(k), np.log(gap[k]), 1)[0] == pytest.approx(slope, abs=0.12)


def test_the_subgradient_error_is_in_proportion_to_its_step():
    problem, best = least_squares(571)
    x = iterates("subgradient", problem, network(), 2001, step=1.0, decay=0.5)
    assert worst_error(x[500], best) / worst_error(x[2000], best) == pytest.approx(2, rel=0.1)


def test_consensus_shrinks_by_the_second_eigenvalue_and_chebyshev_by_its_root():
    net, values = network(30), np.random.default_rng(572).normal(size=(30, 1))
    values -= values.mean()
    second = (1 + 2 * np.cos(2 * np.pi / 30)) / 3
    root = np.sqrt((1 - second) / (4 / 3))
    for name, rate in [
        ("average_consensus", second),
        ("chebyshev_consensus", (1 - root) / (1 + root)),
    ]:
        error = np.linalg.norm(iterates(name, values, net, 101), axis=(1, 2))
        assert 1 - (error[100] / error[50]) ** (1 / 50) == pytest.approx(1 - rate, rel=0.1)


def test_products_of_changing_weights_keep_to_lemma_1_of_nedic_and_liu():
    net = network(6, graph="complete", uptime=0.6)
    product, weights = np.eye(6), (net.links.matrix(w).toarray() for w in net.mixing())
    connected = (w for w in weights if np.linalg.eigvalsh(w)[-2] < 1 - 1e-9)
    for k, matrix in enumerate(islice(connected, 300)):
        product = matrix @ product
        assert np.max((product - 1 / 6) ** 2) <= (1 - (1 / 6) / (2 * 6**2)) ** k
    assert product == pytest.approx(np.full((6, 6), 1 / 6))


@pytest.mark.parametrize("method", ["row_stochastic_consensus", "push_sum"])
def test_a_directed_ring_of_100_is_survived(method):
    values = np.random.default_rng(573).normal(1, 1, 100)
    scenario = {"problem": {"values": values}, "network": {"graph": "directed_ring"}}
    result = run(scenario, set={"method": {"name": method, "tolerance": 1e-6}})
    assert result.status == "converged"
    assert worst_error(result.x, values.mean()) < 1e-6
    assert np.abs(result.arrays["x"]).max() <= 1.01 * np.abs(values).max()


def test_a_tree_is_exact_in_as_many_rounds_as_its_diameter():
    scenario = {"problem": {"values": [1, 2, 4, 8, 16, 32]}, "method": {"name": "tree_consensus"}}
    result = run(scenario, set={"network.graph": [[0, 1], [1, 2], [1, 3], [3, 4], [3, 5]]})
    assert (result.summary["rounds"], result.x.tolist()) == (3, [[10.5]] * 6)


def test_broadcast_gossip_finds_the_mean_on_average():
    values = np.arange(5.0)[:, None] ** 2
    ends = [
        iterates("broadcast_gossip", values, network(seed=s, graph="star"), 60)[-1, 0, 0]
        for s in range(150)
    ]
    assert abs(np.mean(ends) - 6) < 3 * np.std(ends) / 150**0.5 < 1


SEEDS, UPTIMES = st.integers(0, 10**6), st.sampled_from([1.0, 0.4])


@pytest.mark.parametrize("name", ["average_consensus", "chebyshev_consensus", "pairwise_gossip"])
@settings(max_examples=10)
@given(SEEDS, UPTIMES)
def test_consensus_keeps_the_sum(name, seed, uptime):
    values = np.random.default_rng(seed).normal(size=(7, 2))
    net = network(7, seed, graph="geometric", uptime=1.0 if "chebyshev" in name else uptime)
    assert np.abs(iterates(name, values, net, 20).sum(axis=1) - values.sum(axis=0)).max() < 1e-11


@pytest.mark.parametrize("name", ["aug_dgm", "diging", "next", "extra", "nids", "d_fbbs_inexact"])
@settings(max_examples=10)
@given(SEEDS, UPTIMES)
def test_the_mean_moves_by_the_mean_gradient_because_the_auxiliary_sum_is_kept(name, seed, uptime):
    random = np.random.default_rng(seed)
    problem = regression(random.normal(size=(5, 4, 3)), random.choice([-1, 1], (5, 4)), Logistic())
    uptime = 1.0 if Need.STATIC in CATALOGUE[name].needs else uptime
    x = iterates(name, problem, network(5, seed, graph="geometric", uptime=uptime), 20, step=0.1)[
        1:
    ]
    expected = [-0.1 * problem.costs.gradient(own).mean(axis=0) for own in x[:-1]]
    assert np.abs(np.diff(x.mean(axis=1), axis=0) - expected).max() < 1e-12


def test_extra_follows_its_published_two_step_recursion():
    (problem, _), net = least_squares(574), network()
    x, w = iterates("extra", problem, net, 12, step=0.2), net.links.matrix(net.weights).toarray()
    g = [problem.costs.gradient(own) for own in x]
    for k in range(10):
        expected = (np.eye(5) + w) @ (x[k + 1] - x[k] / 2) - 0.2 * (g[k + 1] - g[k])
        assert x[k + 2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("d_fbbs_inexact", {}), ("extra", {})),
        (("d_fbbs", {"laziness": 0.55}), ("al_jacobi", {})),
        (("push_diging", {}), ("aug_dgm", {})),  # on a ring, whose push weights are Metropolis'
        (("push_pull", {}), ("aug_dgm", {})),
    ],
    ids=lambda case: case[0],
)
def test_forms_that_are_equivalent_have_the_same_iterates(one, other):
    problem, _ = least_squares(575)
    first, second = (iterates(name, problem, network(), 15, 0.2, **o) for name, o in (one, other))
    assert first == pytest.approx(second)


def test_push_sum_is_the_ratio_of_two_matrix_powers():
    net, values = network(graph=ONE_WAY_EDGES, directed=True), np.arange(5.0)[:, None]
    push = net.hears.toarray() + np.eye(5)
    power = np.linalg.matrix_power(push / push.sum(axis=0), 6)
    expected = power @ values / power.sum(axis=1, keepdims=True)
    assert iterates("push_sum", values, net, 7)[-1] == pytest.approx(expected)


def test_asyn_dgm_leaves_an_agent_without_links_as_it_is():
    (problem, _), net = least_squares(576), network(uptime=0.3)
    moved = np.diff(iterates("asyn_dgm", problem, net, 30, 0.1), axis=0).any(axis=2)
    assert (moved == [graph.degree > 0 for graph in islice(net.schedule(), 29)]).all()
