import csv
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, write_regression

from dist_opt_ros import compare
from dist_opt_ros.optimize.problems.problem import Optimization
from dist_opt_ros.studies.papers.catalogue import EXPERIMENTS
from dist_opt_ros.studies.papers.lab import Curve, Lab, ranked
from dist_opt_ros.studies.papers.lagrangian import _Spectrum


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_draws_its_figure_and_is_in_the_docs(name):
    lab = Lab(effort=0.02)
    claims = EXPERIMENTS[name].reproduce(lab, Path())
    assert all(axes.lines and axes.get_xlabel() for axes in lab.figure.axes)
    assert len(json.loads(Path(f"{name}.json").read_text())["claims"]) == len(claims) > 0
    assert f"| `{name}` |" in (ROOT / "docs" / "reproductions.md").read_text()


def test_reproduce_prints_verdicts_and_overwrites_nothing(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    arguments = ["reproduce", "dgdx_tree", "nesterov_assumptions", "--seed", "610", "--out", "o"]
    status, out, _ = cli(*arguments)
    assert (status, out.count("holds"), out.count("DOES NOT")) == (0, 5, 0)
    assert json.loads(Path("o/dgdx_tree.json").read_text())["seeds"][0] == 610
    assert cli(*arguments)[0] == cli("reproduce")[0] == 2
    assert "Did you mean 'dgdx_tree'" in cli("reproduce", "dgd_tree")[2]


def test_verdicts_are_computed():
    figures = {"a": 1, "b": 2, "c": np.inf, "d": np.inf}
    assert ranked("", figures, "a", "b", ["c", "d"]).holds
    assert not ranked("", figures, "b", "a").holds
    assert not ranked("", figures, "c", "d").holds
    k = np.arange(1.0, 1001)
    power, geometric = (Curve(error, k, k, 5 * k, k, k) for error in (k**-2, 0.9**k))
    assert (power.to_reach(1e-2), power.to_reach(0)) == (50, np.inf)
    assert power.slope() == pytest.approx(-2)
    assert power.straightness() < 0.95 < geometric.straightness()


def test_the_quick_prox_of_the_spectrum_experiment_is_the_general_one():
    random = np.random.default_rng(611)
    quick, point = _Spectrum.draw(611, random.random((3, 2))), random.normal(size=(3, 150))
    general = Optimization(quick.costs, quick.start, quick.regularizer)
    assert quick.prox(point, 0.2, quick.start) == pytest.approx(
        general.prox(point, 0.2, quick.start)
    )


def test_compare_counts_rounds_messages_and_gradients():
    limit = {"method.max_rounds": 300, "method.tolerance": 1e-13}
    runs = compare(
        "optimization", [{"name": n, "step": 1e-4} for n in ("extra", "near_dgd_plus")], set=limit
    )
    one_to_one, many_to_one = (run.arrays for run in runs.values())
    assert list(runs) == ["extra, step 0.0001", "near_dgd_plus, step 0.0001"]
    assert (one_to_one["x_messages"] == 5 * one_to_one["x_rounds"]).all()
    assert np.diff(one_to_one["x_gradients"][2:9]).tolist() == [1] * 6
    assert np.diff(many_to_one["x_gradients"][2:9]).tolist() == [1] * 6
    assert np.diff(many_to_one["x_rounds"][3:10], 2).tolist() == [1] * 5
    (gossip,) = compare("optimization", ["al_bg"]).values()
    assert gossip.arrays["x_messages"][-1] < 2.5 * gossip.arrays["x_rounds"][-1]


def test_compare_plots_a_users_table(cli):
    random = np.random.default_rng(612)
    write_regression(random.normal(size=(30, 2)), random.normal(size=30))
    methods = ["auto", "admm", "{name: extra, step: 9}"]
    status, out, _ = cli("compare", "data.csv", *methods, "--target", "y", "--out", "o")
    assert status == 0 and "diverged" in out and Path("o/comparison.png").stat().st_size > 10_000
    with open("o/comparison.csv") as file:
        last = {row["method"]: float(row["error"]) for row in csv.DictReader(file)}
    assert max(last["auto"], last["admm"]) < 1e-7 < 1 < last["extra, step 9.0"]
    assert cli("compare", "optimization", "admm", "amdm", "--out", "p")[0] == 2
    assert not Path("p").exists()
