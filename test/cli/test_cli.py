import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, max_snr_weights, summary_in, worst_error, write_regression, write_table


def test_solve_prints_and_saves_each_agents_answer(cli):
    features, target = np.split(np.random.default_rng(540).normal(size=(40, 4)), [3], axis=1)
    write_regression(features, target[:, 0])
    status, out, _ = cli(
        "solve", "data.csv", "--target", "Y", "--set", "fleet.size=6", "--out", "o"
    )
    summary = summary_in("o")
    assert (status, summary["format"], summary["backend"]) == (0, 1, "sim")
    assert [agent["name"] for agent in summary["agents"]] == [f"uav{i}" for i in range(6)]
    x = np.array([agent["x"] for agent in summary["agents"]])
    assert worst_error(x, np.linalg.lstsq(features, target[:, 0], rcond=None)[0]) < 1e-6
    assert f"newton converged after {summary['rounds']} rounds" in out
    assert f"{x[0, 2]:.8g}" in out


def test_fuse_gives_weights_in_column_order(cli):
    random = np.random.default_rng(541)
    readings = random.normal(size=200) + [[0.1], [2], [0.5]] * random.normal(size=(3, 200))
    write_table("s.csv", dict(zip("zam", readings, strict=True)) | {"time": np.arange(200)})
    assert cli("fuse", "s.csv", "--out", "o")[0] == 0
    assert summary_in("o")["weights"] == pytest.approx(np.abs(max_snr_weights(readings)))


def test_a_run_that_diverges_exits_with_1_and_keeps_its_report(cli):
    status, _, error = cli("run", "optimization", "--set", "method={name: aug_dgm, step: 1}")
    (folder,) = Path("runs").iterdir()
    assert (status, summary_in(folder)["status"]) == (1, "diverged")
    assert "too large" in error and "too large" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run optimisation", "Did you mean 'optimization'?"),
        ("run optimization --set fleet.size", "write KEY=VALUE"),
        ("run optimization --set flet.size=3", "Did you mean 'fleet'?"),
        ("run optimization --seed -1", "seed: must be a whole number"),
        ("run optimization --backend ros --set fleet.size=400", "Use the sim backend"),
        ("solve absent.csv --target y", "absent.csv: there is no such file"),
        ("report .", "has no summary.json"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(cli, arguments, message):
    status, out, error = cli(*arguments.split())
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert not Path("runs").exists()


def test_list_names_what_can_be_run(cli):
    listing = json.loads(cli("list", "--json")[1])
    names = {kind: {entry["name"] for entry in entries} for kind, entries in listing.items()}
    assert names.keys() == {"methods", "scenarios", "experiments"}
    assert names["scenarios"] >= {"methane_tracking", "optimization", "data_fusion"}
    assert names["methods"] >= {"aug_dgm", "d_fbbs", "subgradient", "max_consensus"}
    assert "aug_dgm" in cli("list")[1]


@pytest.mark.parametrize("words", ["--help", "study --help"])
def test_help_needs_nothing_but_the_standard_library(words):
    command = [sys.executable, "-E", "-S", "-m", "dist_opt_ros", *words.split()]  # no site-packages
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, "study" in done.stdout) == (0, True), done.stderr


def test_a_terminal_gets_progress_bars():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "dist_opt_ros", "run", "methane_tracking"]
    command += ["--set", "tracking.steps=30"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux ends a terminal's output
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"30 of 30 steps" in shown
