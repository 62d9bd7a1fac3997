import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, worst_error

from dist_opt_ros import run

VALUES = np.random.default_rng(520).normal(size=(5, 3))
NETWORKS = [{"graph": "line"}, {"graph": ONE_WAY_EDGES, "directed": True}]


@pytest.mark.parametrize("network", NETWORKS, ids=["two_way", "one_way"])
def test_average_consensus_finds_the_mean(network):
    result = run({"problem": {"values": VALUES}, "network": network})
    assert result.status == "converged"
    assert worst_error(result.x, VALUES.mean(axis=0)) < 1e-8


def test_a_mean_of_zero_is_reached_too():
    result = run({"problem": {"values": [-3, 1, 2, 0]}})
    assert result.status == "converged"
    assert np.abs(result.x).max() < 1e-10


def test_max_consensus_is_exact_after_as_many_rounds_as_the_diameter():
    scenario = {"problem": {"values": VALUES}, "network": {"graph": "line"}}
    result = run(scenario, set={"method.name": "max_consensus"})
    assert (result.x == VALUES.max(axis=0)).all()
    assert result.summary["rounds"] == 4


@pytest.mark.parametrize("network", NETWORKS, ids=["two_way", "one_way"])
def test_dynamic_consensus_keeps_the_sum_and_follows_a_moving_mean(network):
    rates = 1 + 0.01 * VALUES
    problem = {"values": VALUES, "rates": rates, "duration": 300}
    result = run({"problem": problem, "network": network})
    mean = (VALUES + 300 * rates).mean(axis=0)
    assert result.status == "finished"
    assert result.x.mean(axis=0) == pytest.approx(mean, rel=1e-12)
    assert np.abs(result.x - mean).max() < 0.2


def test_a_rendezvous_is_the_centre_of_the_launch_points():
    fleet = {"start": [[0, 0], [30, 3], [6, 12]]}
    assert worst_error(run({"fleet": fleet, "problem": {"kind": "rendezvous"}}).x, [12, 5]) < 1e-8
