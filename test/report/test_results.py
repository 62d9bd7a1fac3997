import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import summary_in

from dist_opt_ros import Cost, InputError, run

SHORT = {"tracking.steps": 40}


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_run_folder_holds_the_whole_run():
    result = run("methane_tracking", set=SHORT, out="o")
    assert summary_in("o") == result.summary
    with np.load("o/recording.npz") as recording:
        assert (recording["positions"] == result.arrays["positions"]).all()
    with open("o/history.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 40 * 3
    last = result.summary["agents"][-1]
    assert [float(rows[-1]["east"]), float(rows[-1]["north"])] == last["position"]

    report = Path("o/report.html").read_text()
    assert report.count("data:image/png") == 4 and "<canvas" in report
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", report)


def test_the_saved_scenario_repeats_the_run(cli):
    run("methane_tracking", set=SHORT, seed=7, out="first")
    assert cli("run", "first/scenario.yaml", "--out", "again")[0] == 0
    first, again = files_in("first"), files_in("again")
    assert first.pop("recording.npz") and again.pop("recording.npz")  # an archive holds dates
    assert first == again
    assert run("methane_tracking", set=SHORT, seed=8).summary != summary_in("first")


def test_no_run_is_overwritten(cli):
    run("optimization", out="o")
    before = files_in("o")
    with pytest.raises(InputError, match="overwrites nothing"):
        run("optimization", seed=1, out="o")
    assert files_in("o") == before
    assert [cli("run", "optimization")[0] for _ in range(2)] == [0, 0]
    assert len(list(Path("runs").iterdir())) == 2


def test_a_report_is_drawn_again_without_the_users_data(cli):
    Path("rows.csv").write_text("a,y\n1,2\n2,4\n")
    cli("solve", "rows.csv", "--target", "y", "--out", "o")
    before = files_in("o")
    Path("rows.csv").unlink()
    Path("o/report.html").unlink()
    assert cli("report", "o")[0] == 0
    assert files_in("o") == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", '{"format": 1, "na', "damaged"),
        ("summary.json", '{"format": 2}', "Upgrade"),
        ("recording.npz", "", "damaged"),
    ],
)
def test_a_damaged_folder_is_refused(cli, name, content, message):
    run("optimization", out="o")
    Path("o", name).write_text(content)
    status, _, error = cli("report", "o")
    assert status == 2 and name in error and message in error


def test_users_text_stays_text(cli):
    Path("rows.csv").write_text("<b>bold</b>,=1+1,$\\x$ [red],y\n1,0,0,1\n0,1,0,2\n0,0,1,3\n")
    status, out, _ = cli("solve", "rows.csv", "--target", "y", "--set", "name=<i>", "--out", "o")
    report = Path("o/report.html").read_text()
    assert status == 0 and "[red]" in out
    assert "&lt;b&gt;bold" in report and "<b>bold" not in report and "<i>" not in report
    assert ",'=1+1," in Path("o/history.csv").read_text()


@pytest.mark.parametrize(
    "overrides",
    [
        {"field.sources": 0},
        {"fleet.size": 1},
        {"tracking.steps": 1},
        {"area.height": 0.4, "field.sources": 1},
    ],
    ids=str,
)
def test_odd_runs_have_a_report_and_strict_json(overrides):
    assert run("methane_tracking", set=SHORT | overrides, out="o").ok
    json.loads(Path("o/summary.json").read_text(), parse_constant=pytest.fail)
    assert "data:image/png" in Path("o/report.html").read_text()


def test_an_interrupt_keeps_the_results_so_far():
    calls = iter(range(500))

    def gradient(x):
        if next(calls) == 400:
            raise KeyboardInterrupt
        return 2 * (x - 1)

    def cost(uav):
        return Cost(lambda x: (x[0] - 1) ** 2, gradient=gradient, start=[0])

    with pytest.raises(KeyboardInterrupt):
        run({"problem": {"cost": cost}, "method": {"name": "aug_dgm", "step": 1e-3}}, out="o")
    summary = summary_in("o")
    assert summary["status"] == "interrupted"
    assert 0.1 < summary["agents"][0]["x"][0] < 0.9
