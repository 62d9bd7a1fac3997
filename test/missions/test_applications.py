"""The applications against CVXPY, closed forms and published figures."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, public_data, worst_error
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.optimize import linprog
from scipy.stats import norm

from dist_opt_ros import Cost, InputError, RobustProblem, run, sample_size
from dist_opt_ros.missions.minmax.resilience import resilient_combination
from dist_opt_ros.scenario.inputs import Inputs
from dist_opt_ros.scenario.loading import FleetFile
from dist_opt_ros.world.plants import DoubleIntegrators


def figures(result):
    return result.summary["tasks"]["optimization"]


def posed(scenario, keys=None):
    return Inputs(FleetFile(scenario, keys).scenario).posed.problem


def test_the_published_sample_sizes():
    assert (sample_size(3, 0.002, 1e-4), sample_size(32, 1e-3, 1e-6)) == (8868, 70898)


@pytest.mark.parametrize(
    ("method", "network", "tolerance"),
    [
        ("auto", {"graph": "geometric"}, 1e-5),
        ("primal_dual", {"graph": "geometric", "uptime": 0.8}, 0.02),
        ("random_projection", {"graph": "directed_ring"}, 0.02),
    ],
)
def test_a_hundred_agents_reach_the_scenario_optimum(method, network, tolerance):
    keys = {"fleet.size": 100, "network": network, "method.name": method, "seed": 800}
    cases = posed("robust_identification", keys).samples.reshape(-1, 6)
    inputs = np.array([toeplitz(case[:3], np.zeros(3)) for case in cases])
    x = cp.Variable(3)
    residuals = cp.vstack([inputs[:, row] @ x - cases[:, 3 + row] for row in range(3)])
    best = cp.Problem(cp.Minimize(cp.max(cp.norm(residuals, axis=0)))).solve(cp.CLARABEL)
    result = run("robust_identification", set=keys)
    worst = np.linalg.norm(inputs @ result.x[0] - cases[:, 3:], axis=1).max()
    assert result.ok and worst == pytest.approx(best, rel=tolerance)
    assert figures(result)["objective"] == pytest.approx(worst)
    assert figures(result)["violation_rate"] < 0.002


def test_a_users_constraint_gets_its_true_violation_rate():
    def problem(uav):
        return RobustProblem(
            lambda x, q: q[:, 0] - x[0],
            lambda random, n: random.normal(size=n),
            start=[0],
            objective=[1],
        )

    scenario = {"problem": {"kind": "robust", "cost": problem}, "robust": {"samples": 60}}
    result = run(scenario, set={"network": {"graph": ONE_WAY_EDGES, "directed": True}}, seed=801)
    assert result.x == pytest.approx(
        np.full((5, 1), posed(scenario, {"seed": 801, "fleet.size": 5}).samples.max())
    )
    assert figures(result)["violation_rate"] == pytest.approx(norm.sf(result.x[0, 0]), abs=0.002)


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [
        (lambda x, q: x[0] - q[:, 0], "falls without end"),
        (lambda x, q: abs(x[0] - q[:, 0]) - 0.1, "No x meets"),
    ],
)
def test_a_robust_problem_with_no_optimum_says_so(constraint, reason):
    problem = RobustProblem(
        constraint, lambda random, n: random.random(n), start=[0], objective=[1]
    )
    result = run(
        {"problem": {"kind": "robust", "cost": lambda uav: problem}, "robust": {"samples": 30}}
    )
    assert not result.ok and reason in result.summary["reason"]


HOMES = np.random.default_rng(802).uniform(0, 50, (8, 2))


def meeting_point(homes):
    x = cp.Variable(2)
    cp.Problem(cp.Minimize(cp.max(cp.hstack([cp.norm(x - home) for home in homes])))).solve(
        cp.CLARABEL, tol_gap_rel=1e-10
    )
    return x.value


def meet(**keys):
    return run(
        "attacked_rendezvous",
        set={"fleet.start": HOMES, "network.graph": "complete"}
        | {k.replace("__", "."): v for k, v in keys.items()},
    )


@pytest.mark.parametrize("kind", ["constant", "random", "drifting", "colluding"])
def test_an_attack_misleads_the_plain_method_and_not_the_default(kind):
    plain, wary = (
        meet(attack__kind=kind, attack__at_once=2, method__name=name)
        for name in ("epigraph", "auto")
    )
    assert np.abs(wary.x - meeting_point(HOMES)).max() < 1e-2
    assert np.abs(plain.x - meeting_point(HOMES)).max() > 1


def test_the_epigraph_method_takes_users_costs_on_a_changing_digraph():
    def cost(uav):
        return Cost(lambda x: np.linalg.norm(x - HOMES[uav]), start=[1, 1], smooth=False)

    network = {"graph": ONE_WAY_EDGES, "directed": True, "uptime": 0.6}
    result = run(
        {"problem": {"kind": "minmax", "cost": cost}, "network": network}, set={"method.step": 5}
    )
    assert np.abs(result.x - meeting_point(HOMES[:5])).max() < 1e-2


def test_a_uav_that_always_lies_cannot_drag_the_others_out_of_their_hull():
    result = meet(
        attack__uavs=[3],
        attack__target=1e6,
        method={"name": "resilient_epigraph", "options": {"iterations": 40}},
    )
    honest = np.delete(result.x, 3, axis=0)
    assert (honest > HOMES.min(axis=0)).all() and (honest < HOMES.max(axis=0)).all()
    with pytest.raises(InputError, match="every UAV must hear 7 others, but uav0 hears 2"):
        meet(attack__uavs=[3], network__graph="ring")


def test_resilient_consensus_agrees_within_the_honest_values():
    scenario = {
        "problem": {"values": [1, 2, 3, 4, 5]},
        "network": {"graph": "complete"},
        "attack": {"uavs": [0]},
    }
    wary, plain = (
        run(scenario, set={"method.name": name}).x[1:] for name in ("auto", "trusting_consensus")
    )
    assert 2 < wary.min() <= wary.max() < 5 < 50 < plain.min()
    assert np.ptp(wary) < 1e-6


@given(st.integers(0, 999), st.sampled_from([1e-9, 1, 1e6]), st.sampled_from([1, 1e6, np.nan]))
def test_the_combination_lies_in_the_hull_of_the_honest(seed, spread, lie):
    honest = np.random.default_rng(seed).normal(size=(7, 3))
    states = 5 + spread * np.vstack([honest, lie * np.ones(3)])
    z = (resilient_combination(states[0], states[1:], 1) - 5) / spread
    assert linprog(np.zeros(7), A_eq=np.vstack([honest.T, np.ones(7)]), b_eq=[*z, 1]).success
    assert np.linalg.norm(z - honest[0]) > 1e-3


@pytest.mark.parametrize(
    ("method", "graph"), [("progressive_hedging", "directed_ring"), ("dist_ph", "star")]
)
def test_hedging_is_exact_on_the_farmers_problem(method, graph):
    result = run("two_stage", set={"method.name": method, "network.graph": graph})
    assert result.status == "converged"
    assert worst_error(result.x, [170, 80, 250]) < 1e-4
    assert figures(result)["cost"] == pytest.approx(-108390, rel=1e-6)
    assert result.arrays["bounds"][:, 0].max() <= -108390 + 1e-6


def test_sslp_5_25_50_has_its_published_optimum():
    keys = {"problem.data": public_data("siplib_sslp/sslp_5_25_50"), "fleet.size": 10}
    result = run(
        "two_stage",
        set=keys | {"method": {"name": "progressive_hedging", "options": {"iterations": 2}}},
    )
    assert result.x.tolist() == [[1, 0, 1, 0, 0]] * 10
    assert figures(result)["bound"] <= figures(result)["cost"] == pytest.approx(-121.60)


@pytest.mark.parametrize(
    ("case", "cost", "price"),
    [("30_as", 767.60, 3.3905), ("24_ieee_rts", 61001.24, 49.674), ("118_ieee", 93026.73, 25.7584)],
)
def test_dispatch_has_the_published_costs_on_a_directed_ring(case, cost, price):
    keys = {"problem.data": public_data(f"pglib_dispatch/pglib_opf_case{case}.m"), "fleet.size": 7}
    result = run("dispatch", set=keys)
    assert figures(result)["cost"] == pytest.approx(cost, rel=1e-5)
    assert result.x == pytest.approx(np.full((7, 1), price), rel=1e-4)
    problem, outputs = (
        posed("dispatch", keys),
        [agent["units"] for agent in result.summary["agents"]],
    )
    assert sum(unit["mw"] for own in outputs for unit in own) == pytest.approx(
        problem.demand.sum(), abs=1e-6
    )
    for units, own in zip(problem.units, outputs, strict=True):
        for unit, output in zip(units, own, strict=True):
            assert unit.least <= output["mw"] <= unit.least + unit.segments[:, 0].sum() + 1e-9


@pytest.mark.parametrize("demand", [70, 130, 400, 560])
def test_dispatch_with_mixed_costs_is_cvxpys(demand):
    p = cp.Variable(5)
    cost = 0.04 * p[0] ** 2 + 18 * p[0] + 200 + 0.08 * p[1] ** 2 + 15 * p[1] + 120 + 12 * p[2]
    cost += cp.maximum(22 * p[3] + 30, 35 * p[3] - 620) + 0.1 * p[4] ** 2 + 26 * p[4] + 50
    limits = [cp.sum(p) == demand, p >= [40, 20, 0, 10, 0], p <= [200, 120, 80, 100, 60]]
    best = cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL)
    assert figures(run("dispatch", set={"dispatch.demand": demand}))["cost"] == pytest.approx(
        best, rel=1e-6
    )


def test_a_demand_that_cannot_be_met_is_refused():
    with pytest.raises(InputError, match=r"561 MW cannot be met.* from 70 to 560 MW"):
        run("dispatch", set={"dispatch.demand": 561})


@pytest.mark.parametrize(
    ("wind_from", "greedy", "optimal"),
    [(270, 5.6511, 6.6198), (180, 6.3860, 7.1343), (45, 8.3154, 8.6820)],
)
def test_one_tuning_gets_99_percent_of_the_farms_power(wind_from, greedy, optimal):
    end = figures(run("wind_farm", set={"farm.wind_from": wind_from}))
    assert [end["greedy_mw"], end["optimal_mw"]] == pytest.approx([greedy, optimal], abs=1e-4)
    assert end["power_mw"] > 0.99 * optimal


def test_power_rises_with_the_consensus_speed():
    powers = [
        figures(run("wind_farm", set={"farm.beta": beta}))["power_mw"] for beta in (0, 0.2, 1, 5)
    ]
    assert powers[0] == pytest.approx(5.6511, rel=1e-2) and (np.diff(powers) > 0).all()


def test_a_users_layout_and_wind():
    Path("farm.csv").write_text(
        "Name;North (m);East (m)\nA;0;0\nB;30;400\nC;-20;900\nD;500;100\nE;520;700\n"
    )
    result = run({"problem": {"kind": "wind_farm", "data": "farm.csv"}, "farm": {"wind_speed": 13}})
    end = figures(result)
    assert (
        len(result.x) == 5 and end["power_mw"] > 0.99 * end["optimal_mw"] > 1.03 * end["greedy_mw"]
    )


def test_the_formation_costs_what_a_central_controller_with_round_limits_does():
    keys = {
        "fleet.start": HOMES[:4],
        "fleet.size": 4,
        "formation.steps_per_shape": 14,
        "formation.horizon": 6,
    }
    result, problem = run("formation", set=keys, seed=803), posed("formation", keys)
    edges, dt = np.eye(4) - np.roll(np.eye(4), 1, axis=1), 0.5

    def stage(e, v, a, squares):
        return squares(e) + 0.2 * squares(v) + 0.5 * squares(a) + 2 * squares(edges @ e)

    now, a = [cp.Parameter((4, 2)) for _ in range(2)], [cp.Variable((4, 2)) for _ in range(6)]
    (e, v), cost, limits = now, 0, []
    for step in a:
        e, v = e + dt * v + dt**2 / 2 * step, v + dt * step
        cost += stage(e, v, step, cp.sum_squares)
        limits += [cp.norm(step, axis=1) <= 1.5, cp.norm(v, axis=1) <= 4]
    central = cp.Problem(cp.Minimize(cost + 5 * cp.sum_squares(e)), limits)
    plant, spent = DoubleIntegrators(FleetFile("formation", keys | {"seed": 803}).scenario), 0.0
    state = plant.respond(np.zeros((4, 2)))
    for k in range(28):
        now[0].value, now[1].value = state[:, :2] - problem.goals(k), state[:, 2:]
        central.solve(cp.CLARABEL)
        state = plant.respond(a[0].value)
        spent += stage(
            state[:, :2] - problem.goals(k), state[:, 2:], a[0].value, lambda m: np.sum(m**2)
        )
    assert figures(result)["cost"] == pytest.approx(spent, rel=0.01)
    assert figures(result)["cost"] == pytest.approx(figures(result)["central_cost"], rel=1e-3)
    flight = result.arrays["flight"]
    assert 1.4 < np.linalg.norm(flight[..., :2], axis=2).max() <= 1.5
    assert 3.7 < np.linalg.norm(flight[..., 4:], axis=2).max() <= 4


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        ("dispatch", {"method.name": "admm"}, "admm needs a cost to minimise. Use price_search"),
        ("optimization", {"method.name": "dist_ph"}, "dist_ph needs a two-stage problem"),
        ("optimization", {"attack.kind": "random"}, "attack: is for a minmax problem"),
        ("two_stage", {"fleet.size": 4}, "only 3 scenarios"),
        ("formation", {"network.loss": 0.1}, "lossless links"),
        ("formation", {"formation.shapes": [[[0, 0]]]}, "Give one per UAV"),
        ("wind_farm", {"farm.layout": [[0, 0], [0.5, 0]]}, "overlap"),
        ("robust_identification", {"robust.epsilon": 1e-9}, "past the limit"),
        ("attacked_rendezvous", {"attack.target": [1, 2, 3]}, "one number, or 2"),
    ],
)
def test_bad_applications_are_refused(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        run(scenario, set=keys)
