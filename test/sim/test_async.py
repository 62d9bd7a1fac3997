"""Asynchronous links in the simulator: loss, delay, partitions, crashes and restarts."""

import runpy
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, ROOT, max_snr_weights, worst_error, write_regression, write_table
from scipy.optimize import lsq_linear, minimize
from scipy.special import expit

from dist_opt_ros import Cost, InputError, run
from dist_opt_ros.core.network.faults import Channel, losses
from dist_opt_ros.core.settings import NetworkSettings
from dist_opt_ros.optimize.catalogue import METHODS
from dist_opt_ros.optimize.entry import Need

_random = np.random.default_rng(700)
PLAIN = _random.normal(size=(90, 3)) @ (np.eye(3) + 0.7)
SCALES = np.array([1e-4, 1, 1e5])
TARGET = PLAIN @ [1, -2, 0.5] + _random.normal(size=90)


def solve(network, size=6, features=PLAIN * SCALES, target=TARGET, method=None, **problem):
    problem = write_regression(features, target) | problem
    return run({"fleet": {"size": size}, "network": network, "problem": problem, "method": method})


def least_squares(members=range(6)):
    rows = np.isin(np.arange(90) % 6, members)
    return np.linalg.lstsq(PLAIN[rows], TARGET[rows], rcond=None)[0] / SCALES


@pytest.mark.parametrize("loss", [0.3, 0.6])
@pytest.mark.parametrize(
    ("network", "method"),
    [({}, "relaxed_admm"), ({"graph": ONE_WAY_EDGES, "directed": True}, "robust_tracking")],
)
def test_auto_stays_exact_under_loss(network, method, loss):
    result = solve(network | {"loss": loss}, size=5)
    assert (result.status, result.summary["mode"]) == ("converged", "async")
    assert result.summary["tasks"]["optimization"]["method"] == method
    assert worst_error(result.x * SCALES, least_squares() * SCALES) < 1e-7


def test_a_cost_that_is_far_flatter_at_its_optimum_is_retuned():
    labels = np.sign(PLAIN @ [1, -2, 0.5] + 0.15 * np.random.default_rng(701).logistic(size=90))
    signed = PLAIN * labels[:, None]
    expected = minimize(
        lambda x: np.logaddexp(0, -signed @ x).sum(),
        np.zeros(3),
        jac=lambda x: -signed.T @ expit(-signed @ x),
        tol=1e-12,
    ).x
    result = solve({"loss": 0.3}, 3, PLAIN, labels, {"max_rounds": 1500}, loss="logistic")
    assert result.status == "converged"
    assert worst_error(result.x, expected) < 1e-6


def test_private_sets_hold_under_loss():
    result = solve({"loss": 0.3}, 3, PLAIN, box=[{"upper": 0.4}, {}, {"lower": -1}])
    assert worst_error(result.x, lsq_linear(PLAIN, TARGET, (-1, 0.4), tol=1e-14).x) < 1e-6


def test_a_cost_with_kinks_and_a_prox_converges_under_loss():
    def cost(uav):
        at = [1, 4, 9][uav]
        return Cost(
            lambda x: abs(x[0] - at),
            start=[0.3],
            smooth=False,
            prox=lambda point, step: point - np.clip(point - at, -step, step),
        )

    result = run({"problem": {"cost": cost}, "network": {"loss": 0.3}})
    assert (result.status, worst_error(result.x, [4]) < 1e-7) == ("converged", True)


@pytest.mark.parametrize("method", ["relaxed_admm", "robust_tracking"])
def test_survivors_find_their_own_optimum_and_are_named(method):
    crashes = [{"uav": 2, "at": 1}, {"uav": 4, "at": 0, "restart": 3}]
    crashes.append({"uav": 0, "at": 4, "restart": 4.2})  # too short for anyone to miss it
    result = solve({"loss": 0.2, "graph": "grid", "crashes": crashes}, method={"name": method})
    present = [0, 1, 3, 4, 5]
    assert result.status == "converged"
    assert result.summary["present"] == [f"uav{i}" for i in present]
    assert np.isnan(result.x[2]).all()
    assert worst_error(result.x[present], least_squares(present)) < 1e-7
    assert result.summary["tasks"]["optimization"]["error"] < 1e-7


def test_groups_that_stay_parted_are_not_called_converged():
    result = solve({"partitions": [{"uavs": [0, 1], "at": 1}], "timeout": 1})
    assert result.status == "not_converged"
    assert "uav0, uav1; uav2, uav3, uav4, uav5" in result.summary["reason"]
    assert worst_error(result.x[:2], least_squares([0, 1])) < 1e-7


def test_the_mean_is_exact_on_a_lossy_directed_ring():
    network = {"graph": "directed_ring", "loss": 0.5, "jitter": 0.2, "duplicates": 0.5}
    result = run({"problem": {"values": [1, 2, 3, 14]}, "network": network})
    assert worst_error(result.x, [5]) < 1e-7
    assert result.summary["radio"]["optimization"]["uav0"]["dropped"]["stale"] > 0


def test_a_step_that_diverges_and_a_budget_that_runs_out_are_reported():
    wild = solve({"loss": 0.3}, 3, PLAIN, method={"name": "robust_tracking", "step": 1})
    assert (wild.status, "Lower method.step" in wild.summary["reason"]) == ("diverged", True)
    assert solve({"loss": 0.3}, method={"max_rounds": 20}).status == "not_converged"


def test_a_run_with_faults_repeats_from_its_seed():
    network = {"loss": 0.3, "burst": 3, "jitter": 0.1, "crashes": [{"uav": 1, "at": 1}]}
    assert solve(network).summary == solve(network).summary


@pytest.mark.parametrize("seed", [2000, 2001, *range(2003, 2007)])
def test_random_fault_schedules(seed):
    status, error, whole = runpy.run_path(ROOT / "benchmarks" / "faults.py")["trial"](seed)
    assert status == ("converged" if whole else "not_converged")
    assert error < 1e-6


def test_methods_that_cannot_bear_loss_are_refused():
    fragile = [m for m in METHODS if Need.LOSSLESS in m.needs and Need.COST in m.needs]
    assert len(fragile) > 30
    for method in fragile:
        with pytest.raises(InputError, match=r"needs .*lossless links.* Use relaxed_admm"):
            run("optimization", set={"network.loss": 0.1, "method.name": method.name})


@pytest.mark.parametrize("method", ["aug_dgm", "admm", "al_g", "relaxed_admm"])
def test_a_study_shows_what_loss_does(method):
    keys = {"name": method, "despite_loss": True, "max_rounds": 1500}
    result = solve({"loss": 0.3}, method=keys)
    is_exact = worst_error(result.x, least_squares()) < 1e-7
    assert is_exact == result.ok == (method == "relaxed_admm")


def test_an_agreement_after_lost_messages_is_not_called_converged():
    method = {"name": "average_consensus", "despite_loss": True}
    result = run({"problem": {"values": [0, 0, 9]}, "network": {"loss": 0.5}, "method": method})
    assert result.status == "finished"
    assert worst_error(result.x, [3]) > 1e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"network.mode": "lockstep"}, "network.loss needs async"),
        ({"network.loss": 0.9, "network.burst": 2}, "must be 9 or more"),
        ({"network.uptime": 0.5}, "lockstep only"),
        ({"fleet.size": 201, "tracking": None}, "limit of 200"),
        ({"network.crashes": [{"uav": 3, "at": 1}]}, "names UAV 3"),
        ({"network.crashes": [{"uav": 0, "at": 5, "restart": 5}]}, "restart must be later"),
        ({"network.crashes": [{"uav": i, "at": 5} for i in range(3)]}, "leave no UAV"),
        ({"network.partitions": [{"uavs": [0], "at": 5, "until": 900}]}, "after the last scan"),
        ({"tracking.strategy": "extremum_seeking"}, "Use ucb"),
        ({"method.despite_loss": True}, "a problem alone"),
    ],
)
def test_faults_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run("methane_tracking", set={"network.loss": 0.3} | keys)


def test_losses_have_their_rate_and_their_burst_length():
    chain = losses(NetworkSettings(loss=0.3, burst=5), np.random.default_rng(702), 200)
    lost = np.array(list(islice(chain, 2000)))
    assert lost.mean() == pytest.approx(0.3, abs=0.01)
    assert lost.sum() / (lost[1:] & ~lost[:-1]).sum() == pytest.approx(5, rel=0.03)
    channel = Channel(NetworkSettings(loss=0.5, delay=1, jitter=2, duplicates=0.2), 702, 0)
    delays = np.concatenate([channel.delays(1, 0.0) for _ in range(4000)])
    assert len(delays) == pytest.approx(4000 * 0.5 * 1.2, rel=0.05)
    assert [delays.min(), delays.max()] == pytest.approx([1, 3], abs=0.01)


def sensors():
    random = np.random.default_rng(703)
    readings = np.outer([1, 3, 0.5, 2], random.normal(size=600)) + random.normal(size=(4, 600))
    return readings, write_table("sensors.csv", {f"s{i}": own for i, own in enumerate(readings)})


@pytest.mark.parametrize("graph", ["line", "directed_ring"])
def test_fusion_under_loss_has_the_weights_of_scipy(graph):
    readings, table = sensors()
    result = run({"fusion": {"data": table}, "network": {"loss": 0.5, "graph": graph}})
    assert result.status == "converged"
    assert result.summary["weights"] == pytest.approx(np.abs(max_snr_weights(readings)), abs=1e-9)


def test_fusion_goes_on_with_the_sensors_that_remain():
    readings, table = sensors()
    result = run({"fusion": {"data": table}, "network": {"crashes": [{"uav": 1, "at": 2}]}})
    first, lost, *rest = result.summary["weights"]
    assert lost is None
    assert [first, *rest] == pytest.approx(np.abs(max_snr_weights(readings[[0, 2, 3]])), abs=1e-9)


def test_every_window_of_a_long_table_is_fused_once_whatever_is_repeated():
    readings, table = sensors()
    network = {"loss": 0.3, "duplicates": 0.5, "jitter": 0.2}
    result = run({"fusion": {"data": table, "method": "average", "window": 2}, "network": network})
    assert result.arrays["fused"] == pytest.approx(np.tile(readings.mean(axis=0), (4, 1)))


def test_live_fusion_carries_on_apart_and_heals():
    network = {"partitions": [{"uavs": [0], "at": 2, "until": 8}], "graph": "complete"}
    network["crashes"] = [{"uav": 2, "at": 9, "restart": 10}]
    fusion, signal = {"method": "average", "window": 50}, {"samples": 1500, "rate": 100}
    arrays = run({"fusion": fusion, "signal": signal, "network": network}).arrays
    fused, readings = arrays["fused"], arrays["readings"]
    assert fused[0, 300:600] == pytest.approx(readings[0, 300:600])
    assert fused[1, 300:600] == pytest.approx(readings[1:, 300:600].mean(axis=0))
    assert fused[:, 1100:] == pytest.approx(np.tile(readings[:, 1100:].mean(axis=0), (3, 1)))


def fly(seed=704, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return run("methane_tracking", set={"problem": None, "fusion": None} | keys, seed=seed)


def test_tracking_succeeds_under_loss_and_its_messages_do_not_grow_with_the_map():
    small = fly(network__loss=0.3)
    large = fly(network__loss=0.3, area={"width": 150, "height": 150}, tracking__steps=300)
    assert small.summary["tasks"]["tracking"]["held"] == 3
    for result in (small, large):
        assert 0 < result.summary["radio"]["tracking"]["uav0"]["largest_bytes"] < 8 * (512 + 100)


def test_a_lost_uavs_source_is_handed_over():
    field = {"sources": [{"east": 8, "north": 12}], "drift": 0}
    result = fly(field=field, tracking__steps=300, network__crashes=[{"uav": 0, "at": 150}])
    modes = result.arrays["modes"]
    assert (modes[149] == 2).tolist() == [True, False, False]
    assert result.summary["agents"][0]["mode"] == "lost"
    assert result.summary["true_sources"][0]["uav"] in ("uav1", "uav2")
    assert result.summary["true_sources"][0]["distance"] < 2


def test_parted_groups_merge_their_maps_and_count_no_scan_twice(monkeypatch):
    from dist_opt_ros.missions.tracking.belief import Belief

    taken, update = {}, Belief.update

    def noting(belief, points, readings, ages):
        taken.setdefault(belief, []).extend(readings.tolist())
        update(belief, points, readings, ages)

    monkeypatch.setattr(Belief, "update", noting)
    network = {"loss": 0.2, "duplicates": 0.5, "jitter": 2, "graph": "line"}
    network["partitions"] = [{"uavs": [0], "at": 0, "until": 90}]
    fly(network=network, sensor__radius=0, tracking__steps=150)
    assert len(taken) == 3
    for readings in taken.values():  # noise makes each reading unique
        assert 3 * 135 < len(set(readings)) == len(readings) <= 3 * 150


def test_a_range_graph_follows_the_positions():
    keys = {"network": {"graph": "range", "range": 20}, "tracking__steps": 200}
    result = fly(**keys)
    positions = result.arrays["positions"][:-1]
    near = np.linalg.norm(positions[:, 1:] - positions[:, :1], axis=2) <= 20
    assert 0.05 < near.mean() < 0.9
    assert result.summary["radio"]["tracking"]["uav0"]["received"] == pytest.approx(
        near.sum(), abs=12
    )


@pytest.mark.parametrize("strategy", ["survey", "doss", "adasearch"])
def test_the_baselines_fly_through_a_restart(strategy):
    crashes = [{"uav": 1, "at": 10, "restart": 50}]
    result = fly(tracking={"strategy": strategy, "steps": 70}, network__crashes=crashes)
    assert result.status == "finished"
    assert np.flatnonzero(result.arrays["modes"][:, 1] == 3).tolist() == [*range(10, 50)]


def test_the_report_of_a_run_with_faults_says_who_was_lost(cli):
    faults = ["--set", "network.crashes=[{uav: 0, at: 20}]", "--set", "tracking.steps=80"]
    status, out, _ = cli("run", "methane_tracking", *faults, "--out", "o")
    assert status == 0 and "2 of 3 UAVs present" in out
    assert "Lost by the end: uav0" in Path("o/report.html").read_text()
    assert cli("report", "o")[0] == 0
