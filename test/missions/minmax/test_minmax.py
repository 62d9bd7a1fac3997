"""Min-max problems and consensus, with and without forged messages."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import ONE_WAY_EDGES
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from dist_opt_ros import Cost, InputError, run
from dist_opt_ros.missions.minmax.resilience import resilient_combination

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
