import csv
import json
import os
import re
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import ROOT, started, wait_for, write_regression
from scipy import stats

from dist_opt_ros import run
from dist_opt_ros.studies.monte_carlo.cases import parse_grid
from dist_opt_ros.studies.monte_carlo.statistics import mean_curve, means
from dist_opt_ros.studies.monte_carlo.trials import Trial
from dist_opt_ros.studies.monte_carlo.workers import cores

# The study's own process imports it too, to check it, and has no `study.workers` as its main.
COST = """\
import os, pathlib, sys, time
from dist_opt_ros import Cost

def cost(uav):
    if uav == 0 and sys.argv[0].endswith("workers.py"):
        print("a user's output")
        with open("calls", "a") as calls:
            print(os.getpid(), file=calls)
        while pathlib.Path("hold").exists() and pathlib.Path("o/study.jsonl").stat().st_size:
            time.sleep(0.02)
        if pathlib.Path("crash").exists():
            os._exit(3)
    return Cost(lambda x: (x[0] - uav) ** 2, start=[0])
"""
OWN_COST = ["study", "optimization", "--set", "problem={cost: 'mine.py:cost'}", "--out", "o"]


def rows(name):
    with open(f"o/{name}.csv") as file:
        return list(csv.DictReader(file))


def calls():
    return Path("calls").read_text().split() if Path("calls").exists() else []


def ledger():
    return Path("o/study.jsonl").read_text().splitlines()


def test_the_tables_hold_each_run_and_scipys_intervals(cli):
    grid = ["--vary", "fleet.size=3,6", "--vary", "method.name=[extra, aug_dgm]"]
    status, out, error = cli(
        "study", "optimization", *grid, "--seeds", 4, "--seed", 7, "--out", "o"
    )
    assert (status, len(rows("runs")), "16 of 16 runs" in error) == (0, 16, True)
    keys = {"fleet.size": 6, "method.name": "extra"}
    alone = [run("optimization", set=keys, seed=seed).summary for seed in range(7, 11)]
    rounds = [summary["rounds"] for summary in alone]

    def own(table):
        return [row for row in table if (row["fleet.size"], row["method.name"]) == ("6", "extra")]

    assert [int(row["optimization.rounds"]) for row in own(rows("runs"))] == rounds
    found = {
        row["figure"]: [float(row[name]) for name in ("mean", "low", "high")]
        for row in own(rows("study"))
    }

    def student(values):
        return [np.mean(values), *stats.ttest_1samp(values, 0).confidence_interval()]

    errors = np.log([summary["tasks"]["optimization"]["error"] for summary in alone])
    assert found["optimization.rounds"] == pytest.approx(student(rounds))
    assert np.log(found["optimization.error"]) == pytest.approx(student(errors))
    assert f"{np.mean(rounds):,.0f}" in out and Path("o/study.png").stat().st_size > 30_000


@pytest.mark.parametrize("successes", [0, 3, 10])
def test_the_share_that_is_ok_has_wilsons_interval(successes):
    trials = [Trial("", k, "converged" if k < successes else "diverged") for k in range(10)]
    share, expected = means(trials)["ok"], stats.binomtest(successes, 10)
    assert [share.low, share.high] == pytest.approx(expected.proportion_ci(method="wilson"))


def test_a_run_that_has_ended_keeps_its_last_value_in_the_band():
    curves = [[[0, 2], [4, 2]], [[0, 1, 5], [8, 6, 0]]]
    when, band = mean_curve([Trial("", 0, "finished", curves={"c": c}) for c in curves], "c")
    assert (when.tolist(), band[0].tolist()) == ([0, 1, 2, 5], [6, 5, 4, 1])
    assert band[2, 0] == pytest.approx(6 + 2 * stats.t.ppf(0.975, 1))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_study_that_is_stopped_resumes_and_repeats_no_run(cli, stop):
    Path("mine.py").write_text(COST)
    Path("hold").touch()
    arguments = [*OWN_COST, "--seeds", 3 * cores() + 2]
    with started(sys.executable, "-m", "dist_opt_ros", *arguments) as study:
        wait_for(
            lambda: (
                len(set(calls())) == cores() and len(calls()) == cores() + len(ledger()) > cores()
            )
        )
        workers = psutil.Process(study.pid).children()
        assert "still going" in cli(*arguments)[2]
        os.killpg(study.pid, stop)
        output = study.communicate()[0]  # which the workers hold open too
    wait_for(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    kept, begun = ledger(), len(calls())
    if stop == signal.SIGINT:
        assert (study.returncode, len(rows("runs"))) == (1, len(kept))
        assert "same command with --out o" in output and "Traceback" not in output
    Path("hold").unlink()
    with open("o/study.jsonl", "a") as file:
        file.write('{"format": 1, "ca')
    assert cli(*arguments)[0] == 0
    assert [int(row["seed"]) for row in rows("runs")] == list(range(3 * cores() + 2))
    assert ledger()[: len(kept)] == kept and len(calls()) - begun == len(ledger()) - len(kept)


def test_a_run_that_crashes_is_reported_and_tried_again(cli):
    Path("mine.py").write_text(COST)
    Path("crash").touch()
    status, _, error = cli(*OWN_COST, "--seeds", 3)
    assert status == 1 and "3 of the runs failed: Its process exited with status 3" in error
    Path("crash").unlink()
    assert cli(*OWN_COST, "--seeds", 3)[0] == 0
    assert [row["status"] for row in rows("runs")] == ["converged"] * 3


def test_a_run_that_kills_its_process_fails_alone(cli):
    kill = "    if uav == 3 and 'workers' in sys.argv[0]: os.kill(os.getpid(), 9)\n"
    Path("mine.py").write_text(COST.replace("    return", f"{kill}    return"))
    status, _, error = cli(*OWN_COST, "--seeds", 2, "--vary", "fleet.size=3,4")
    assert status == 1 and "2 of the runs failed: Its process was ended by signal 9" in error
    assert [row["status"] for row in rows("runs")] == ["converged"] * 2 + ["failed"] * 2


def test_workers_have_one_blas_thread_and_end_when_the_study_alone_is_killed():
    Path("mine.py").write_text(COST)
    Path("hold").touch()
    command = sys.executable, "-m", "dist_opt_ros", *OWN_COST, "--seeds", 3 * cores() + 2
    with started(*command, env=os.environ | {"OPENBLAS_NUM_THREADS": "4"}) as study:
        wait_for(lambda: len(calls()) > cores())
        assert psutil.Process(int(calls()[0])).environ()["OPENBLAS_NUM_THREADS"] == "1"
        study.kill()
        assert "Traceback" not in study.communicate(timeout=20)[0]  # which they hold open


def test_a_study_may_grow_but_never_mixes_with_another(cli):
    random = np.random.default_rng(900)

    def study(*more):
        table = "problem={data: data.csv, target: y}"
        return cli("study", "optimization", "--set", table, "--out", "o", *more)

    write_regression(random.normal(size=(20, 2)), random.normal(size=20))
    assert study("--seeds", 1, "--vary", "name==1+1")[0] == 0
    assert rows("runs")[0]["name"] == "'=1+1"
    more = ["--seeds", 2, "--vary", "method.name=auto,extra"]
    assert "Running 3 of 4 runs" in study(*more)[2]
    before = {file: file.read_bytes() for file in Path("o").iterdir()}
    assert "holds runs with seed 1" in study(*more, "--seeds", 1)[2]
    assert "other settings or files" in study(*more, "--set", "fleet.size=4")[2]
    write_regression(random.normal(size=(20, 2)), random.normal(size=20))
    assert "other settings or files" in study(*more)[2]
    assert {file: file.read_bytes() for file in Path("o").iterdir()} == before
    for line, message in [("[]", "line 1: is damaged"), (json.dumps({"format": 2}), "newer")]:
        Path("o/study.jsonl").write_text(f"{line}\n")
        assert message in study(*more)[2]
    Path("o/study.jsonl").unlink()
    assert "already holds runs.csv" in study(*more)[2]


def test_values_may_be_lists_and_mappings():
    grid = parse_grid(["a=1e-3, x", " b = [1, 2]", "c=[0, 1],[2, 3]", "d={e: 1, f: 2},null"])
    assert grid == {
        "a": [1e-3, "x"],
        "b": [1, 2],
        "c": [[0, 1], [2, 3]],
        "d": [{"e": 1, "f": 2}, None],
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary fleet.size", "write KEY=A,B"),
        ("--vary fleet.size=[3,4", "not valid YAML"),
        ("--vary fleet.siz=3,4", "Did you mean 'size'?"),
        ("--vary fleet.size=3,-4", "With fleet.size -4: "),
        ("--vary fleet.size=3,3.0", "are the same"),
        ("--vary fleet.size=3 --vary fleet.size=4", "given twice"),
        ("--vary seed=1,2", "--seeds"),
        ("--vary network.loss=0,0.2 --set method.name=extra", "extra needs"),
        ("--seeds 0", "from 1 to 100,000"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(cli, arguments, message):
    status, _, error = cli("study", "optimization", *arguments.split())
    assert (status, list(Path().iterdir())) == (2, [])
    assert message in error


def test_the_commands_in_the_docs_run(cli):
    page = (ROOT / "docs" / "studies.md").read_text().replace("\\\n", "")
    commands = re.findall(r"(?m)^dist-opt (study .*)", page)
    assert commands
    for command in commands:
        short = ["--set", "tracking.steps=10"] if "tracking" in command.split()[1] else []
        assert cli(*shlex.split(command), "--seeds", 1, *short)[0] == 0
