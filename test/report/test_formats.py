"""What a released version stored still opens. Add to `formats/`, and never edit it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT

import dist_opt_ros
from dist_opt_ros.report.folder import open_run
from dist_opt_ros.scenario.loading import FleetFile, dump

FORMATS = ROOT / "test" / "formats"
FOLDERS = sorted(path.parent for path in FORMATS.glob("*/*/summary.json"))


def leaves(document, path=()):
    if not isinstance(document, dict):
        return {path: document}
    return {k: v for key, own in document.items() for k, v in leaves(own, (*path, key)).items()}


@pytest.mark.parametrize(
    "path", sorted(FORMATS.rglob("scenario.yaml")), ids=lambda p: p.parent.name
)
def test_a_stored_scenario_keeps_every_value(path):
    stored = leaves(yaml.safe_load(path.read_text()))
    loaded = leaves(yaml.safe_load(dump(FleetFile(path).scenario)))
    assert {key: loaded.get(key) for key in stored} == stored


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_run_opens_whole_and_its_report_is_drawn_again(cli, folder):
    copy = Path(shutil.copytree(folder, "copy"))
    opened, _ = open_run(copy)
    assert opened.summary == json.loads((folder / "summary.json").read_text())
    for name, array in np.load(folder / "recording.npz").items():
        np.testing.assert_array_equal(opened.arrays[name], array)
    assert cli("report", copy)[0] == 0
    assert "<img" in (copy / "report.html").read_text()


def test_a_stored_scenario_gives_the_stored_answer():
    folder = FORMATS / "1" / "three_tasks"
    stored = json.loads((folder / "summary.json").read_text())
    result = dist_opt_ros.run(folder / "scenario.yaml")
    assert result.x == pytest.approx(np.array([uav["x"] for uav in stored["agents"]]), abs=1e-6)
    assert set(stored) <= set(result.summary)


def test_a_stored_journal_gives_the_summary_that_its_own_release_made_of_it(cli):
    shutil.copytree(FORMATS / "1" / "killed", "o")
    assert cli("report", "o")[0] == 0
    recovered, stored = (
        json.loads(Path("o", f"{n}.json").read_text()) for n in ("summary", "recovered")
    )
    assert recovered.pop("regret") == pytest.approx(stored.pop("regret"))
    assert recovered == stored


def test_a_stored_study_is_resumed(cli):
    shutil.copytree(FORMATS / "1" / "study", "o")
    arguments = ["optimization", "--vary", "fleet.size=3,4", "--seeds", "2", "--out", "o"]
    status, _, err = cli("study", *arguments)
    assert (status, "Running 0 of 4 runs" in err) == (0, True)


@pytest.mark.parametrize(
    ("kind", "model"), [("dispatch", "small_grid.m"), ("two_stage", "farmer.cor")]
)
def test_a_stored_scenario_finds_a_model_that_was_shipped_inside_the_package(kind, model):
    before = Path("site-packages", "dist_opt_ros", "config", model).absolute()
    Path("stored.yaml").write_text(json.dumps({"problem": {"kind": kind, "data": str(before)}}))
    assert FleetFile("stored.yaml").preflight().problem.data == str(ROOT / "config" / model)
    before.parent.mkdir(parents=True)
    before.touch()  # a user's own file there is never passed over
    assert FleetFile("stored.yaml").scenario.problem.data == str(before)


def test_the_public_names_are_those_of_the_docs():
    rows = (ROOT / "docs" / "results.md").read_text().split("## ")[0].splitlines()
    listed = " ".join(row.split("|")[1] for row in rows if row.startswith("|"))
    for name in dist_opt_ros.__all__:
        assert f"`{name}" in listed
        assert getattr(dist_opt_ros, name).__name__ == name
