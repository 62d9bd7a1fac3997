"""The mission of docs/architecture.md, added to a copy of the package as that page says."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from helpers import ROOT, started, summary_in


@pytest.fixture(autouse=True)
def _with_the_battery_mission(_in_an_empty_folder, monkeypatch):
    for name in ("dist_opt_ros", "config"):
        shutil.copytree(ROOT / name, name)
    shutil.copy(ROOT / "package.xml", ".")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=":")

    folder = Path("dist_opt_ros/missions/battery")
    folder.mkdir()
    (folder / "__init__.py").touch()
    page = (ROOT / "docs" / "architecture.md").read_text()
    for path, code in re.findall(r"(?s)```python (\S+)\n(.*?)```", page):
        assert Path(path).parent == folder
        Path(path).write_text(code)
    registry = folder.parent / "registry.py"
    registry.write_text(registry.read_text().replace("MISSIONS = [", 'MISSIONS = [\n"battery",'))
    Path("fleet.yaml").write_text("battery: {charges: [80, 35, 60, 95]}\nnetwork: {graph: line}")


def dist_opt(*arguments):
    with started(sys.executable, "-m", "dist_opt_ros", *arguments) as process:
        output = process.communicate()[0]
    return process.returncode, output


@pytest.mark.parametrize("backend", ["sim", pytest.param("ros", marks=pytest.mark.ros)])
def test_it_runs_and_is_reported(backend):
    status, output = dist_opt("run", "fleet.yaml", "--backend", backend, "--out", "o")
    assert status == 0, output
    summary = summary_in("o")
    assert (summary["backend"], summary["tasks"]["battery"]["lowest"]) == (backend, 35)
    assert [uav["spare"] for uav in summary["agents"]] == [45, 0, 25, 60]
    assert "lowest charge 35 %" in output
    Path("o/report.html").unlink()
    assert dist_opt("report", "o")[0] == 0
    assert re.search(r"(?s)lowest charge 35 %.*spare \(%\).*45", Path("o/report.html").read_text())


def test_it_runs_beside_another_mission():
    assert dist_opt("run", "fleet.yaml", "--set", "problem.values=[1,2,3,6]", "--out", "o")[0] == 0
    assert [uav["spare"] for uav in summary_in("o")["agents"]] == [45, 0, 25, 60]
    assert summary_in("o")["agents"][0]["x"] == pytest.approx([3])


@pytest.mark.parametrize(
    ("old", "new", "backend"),
    [
        ('{"spare":', '{"x":', "sim"),
        ('Trace("spare"', 'Trace("work"', "sim"),
        pytest.param('Trace("spare"', 'Trace("work"', "ros", marks=pytest.mark.ros),
    ],
)
def test_it_cannot_overwrite_the_results_of_another_in_silence(old, new, backend):
    task = Path("dist_opt_ros/missions/battery/task.py")
    task.write_text(task.read_text().replace(old, new))
    status, output = dist_opt("run", "fleet.yaml", "--set", "problem={}", "--backend", backend)
    assert status == 1 and re.search(r"(?m)^failed: .* both have the .* '(x|work)'", output)


def test_a_study_shows_its_figure():
    status, output = dist_opt("study", "fleet.yaml", "--seeds", "1")
    assert status == 0 and re.search(r"(?s)battery\.lowest.* 35 ", output)


@pytest.mark.parametrize(
    ("assignment", "fault"),
    [
        ("battery.charges=[1,200]", "battery.charges[1]: must be a number from 0 up to 100"),
        ("battery.charge=[1]", "Did you mean 'charges'?"),
        ("fleet.size=3", "battery.charges: has 4 entries, but fleet.size is 3"),
        ("network.loss=0.1", "battery needs lossless links"),
    ],
)
def test_its_setting_is_checked(assignment, fault):
    status, output = dist_opt("run", "fleet.yaml", "--set", assignment)
    assert status == 2 and fault in output


@pytest.mark.ros
def test_its_node_publishes_its_topic(bench):
    from std_msgs.msg import Float64MultiArray

    bench.start("onboard_nodes", scenario="fleet.yaml", count=4)
    spares = bench.listen(Float64MultiArray, "/uav3/spare")
    assert list(bench.wait_for(lambda: spares)[0].data) == [60]
