import numpy as np
import pytest
from helpers import ONE_WAY_EDGES, ecg_leads, max_snr_weights, write_table

from dist_opt_ros import run


def fuse(readings, **overrides):
    columns = {f"sensor{i}": row for i, row in enumerate(readings)}
    return run({"fusion": {"data": write_table("sensors.csv", columns)}}, set=overrides)


def sensors(seed, gains=(1, 2, 0.5, 1, 3), samples=800):
    random = np.random.default_rng(seed)
    signal = np.sin(np.arange(samples) / 7)
    noises = np.array([0.2, 0.3, 0.5, 1, 2])[:, None] * random.normal(size=(5, samples))
    return signal, np.array(gains)[:, None] * (signal + noises) + random.normal(0, 50, (5, 1))


def assert_scipys_weights(result, readings):
    weights, expected = np.array(result.summary["weights"]), max_snr_weights(readings)
    assert result.status == "converged"
    assert np.abs(weights - np.sign(weights @ expected) * expected).max() < 1e-6 * weights.max()


@pytest.mark.parametrize(("graph", "samples"), [("ring", None), ("directed_ring", 5000)])
def test_weights_on_real_ecg_leads_are_scipys(graph, samples):
    leads = ecg_leads()[:, :samples]
    assert_scipys_weights(fuse(leads, network={"graph": graph}), leads)


@pytest.mark.parametrize("iteration", ["power", "lanczos"])
def test_both_iterations_work_on_an_unbalanced_digraph(iteration):
    _, readings = sensors(530)
    network = {"graph": ONE_WAY_EDGES, "directed": True}
    result = fuse(readings, **{"network": network, "fusion.iteration": iteration})
    assert_scipys_weights(result, readings)
    expected = result.summary["weights"] @ (readings - readings.mean(axis=1, keepdims=True))
    assert np.abs(result.arrays["fused"] - expected).max() < 1e-8


@pytest.mark.parametrize("seed", [531, 532])
@pytest.mark.parametrize(("size", "graph"), [(5, "directed_ring"), (100, "geometric")])
def test_max_snr_beats_the_plain_mean_in_dus_cases(size, graph, seed):
    overrides = {"fleet.size": size, "network.graph": graph, "signal.samples": 1000}
    arrays = run("data_fusion", set=overrides, seed=seed).arrays

    def snr(estimate):
        squared = np.corrcoef(estimate, arrays["signal"])[0, 1] ** 2
        return squared / (1 - squared)

    assert snr(arrays["fused"][0]) > 4 * snr(arrays["plain_mean"])


def test_gains_and_offsets_change_the_result_by_a_factor_only():
    plain = fuse(sensors(533, gains=[1] * 5)[1]).arrays["fused"][0]
    scaled = fuse(sensors(533, gains=[1e-6, 1, 1e6, 3, 1e3])[1]).arrays["fused"][0]
    assert np.corrcoef(plain, scaled)[0, 1] == pytest.approx(1, abs=1e-10)


def test_dead_constant_and_inverted_sensors_are_named_and_do_no_harm():
    signal, readings = sensors(534, gains=[-1, 1, 1, 1, 1])
    result = fuse([*readings, np.full(800, 7.0), np.full(800, np.nan)])
    conditions = [agent["condition"] for agent in result.summary["agents"]]
    assert conditions == ["inverted", "ok", "ok", "ok", "ok", "constant", "dead"]
    expected = max_snr_weights(readings)
    assert result.summary["weights"] == pytest.approx([*(np.sign(expected[1]) * expected), 0, 0])
    assert np.corrcoef(result.arrays["fused"][0], signal)[0, 1] > 0.9


def test_each_window_has_its_own_weights():
    _, readings = sensors(535)
    readings[0, 400:] = np.random.default_rng(0).normal(size=400)  # the best sensor fails
    result = fuse(readings, **{"fusion.window": 400})
    assert_scipys_weights(result, readings[:, 400:])
    before, after = result.arrays["weights"][:, 0]
    assert abs(after) < before / 5


def test_the_plain_average_leaves_out_a_dead_sensor():
    _, readings = sensors(536)
    result = fuse([*readings, np.full(800, np.nan)], **{"fusion.method": "average"})
    assert np.abs(result.arrays["fused"] - readings.mean(axis=0)).max() < 1e-9
    assert result.summary["weights"] == pytest.approx([0.2] * 5 + [0])


def test_the_dynamic_average_follows_the_mean_at_one_round_a_sample():
    readings = np.sin(np.arange(500) / 50 + np.arange(5)[:, None]) + np.arange(5)[:, None]
    result = fuse(readings, **{"fusion.method": "dynamic_average", "fusion.window": 64})
    assert result.summary["rounds"] == 500
    assert np.abs(result.arrays["fused"] - readings.mean(axis=0))[:, 30:].max() < 0.05


def test_a_window_that_runs_out_of_rounds_has_no_result():
    result = fuse(sensors(537)[1], **{"fusion.max_rounds": 5})
    assert result.status == "not_converged"
    assert result.summary["weights"] == [None] * 5
