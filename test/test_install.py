"""The package as users get it, used from outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import ROOT, started, summary_in

pytestmark = pytest.mark.install

WHERE = "from dist_opt_ros.scenario import shipped; print(shipped.__file__, shipped.CONFIG)"


def call(*command, **options):
    with started(*command, **options) as process:
        output = process.communicate()[0]
    assert process.returncode == 0, output
    return output


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree's files, without what earlier builds have left."""
    copy = tmp_path_factory.mktemp("workspace") / "src" / "dist_opt_ros"
    ignored = (ROOT / ".gitignore").read_text().replace("/", "").split()
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", *ignored))
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call(*git, *arguments)
    return copy


@pytest.mark.parametrize("way", ["wheel", "git", "editable"])
def test_pip_installs_a_package_that_finds_its_own_files(source, way, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    # The new environment borrows the dependencies of this one, so nothing is downloaded.
    venv.create("env", symlinks=True)
    (packages,) = Path("env").glob("lib/python*/site-packages")
    borrowed = [path for path in sys.path if path.endswith("-packages")]
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    requirement = f"git+{source.as_uri()}"
    if way == "wheel":  # by way of the sdist
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", source)
        (requirement,) = Path("dist").glob("*.whl")
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    if way == "editable":
        requirement = shutil.copytree(source, Path("checkout").absolute())
        options.append("--editable")
    call("env/bin/python", "-m", "pip", "install", *options, requirement)

    module, config = call("env/bin/python", "-c", WHERE).split()
    home = requirement if way == "editable" else Path("env").absolute()
    assert Path(module).is_relative_to(home) and Path(config).is_relative_to(home)
    call("env/bin/dist-opt", "run", "methane_tracking", "--set", "tracking.steps=5", "--out", "o")
    assert "<canvas" in Path("o/report.html").read_text()


@pytest.fixture(scope="module")
def in_workspace(source):
    """The words that run a command with the colcon workspace sourced."""
    workspace = source.parents[1]
    colcon = shutil.which("colcon", path=f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}")
    call(colcon, "build", cwd=workspace, env=os.environ | {"COLCON_HOME": str(workspace)})
    return ["bash", "-c", 'source "$0" && exec "$@"', workspace / "install" / "setup.bash"]


def test_colcon_installs_the_shipped_scenarios(source, in_workspace):
    _, config = call(*in_workspace, sys.executable, "-c", WHERE).split()
    assert Path(config) == source.parents[1] / "install/dist_opt_ros/share/dist_opt_ros/config"
    call(*in_workspace, sys.executable, "-m", "dist_opt_ros", "run", "dispatch")


@pytest.mark.ros
def test_colcon_builds_nodes_that_run(source, in_workspace, bench):
    from std_msgs.msg import Float64MultiArray

    prefix = source.parents[1] / "install" / "dist_opt_ros"
    assert (prefix / "share/ament_index/resource_index/packages/dist_opt_ros").is_file()
    for name in ("methane_tracking", "optimization", "data_fusion", "uav", "gazebo"):
        assert (prefix / f"share/dist_opt_ros/launch/{name}.launch.py").is_file()
    executables = prefix / "lib" / "dist_opt_ros"
    for name in ("source_tracking_node", "data_fusion_node", "world_node", "monitor_node"):
        assert os.access(executables / name, os.X_OK)

    Path("one.yaml").write_text("problem: {values: [42]}")
    arguments = ["--ros-args", "-p", "scenario:=one.yaml", "-p", "uav:=0"]
    bench.process(*in_workspace, executables / "uav_node", *arguments)
    estimates = bench.listen(Float64MultiArray, "/uav0/estimate")
    assert bench.wait_for(lambda: estimates)[0].data[0] == 42


def ros2_launch(name):
    pytest.importorskip("launch_ros")
    return [shutil.which("ros2"), "launch", "dist_opt_ros", f"{name}.launch.py"]


@pytest.mark.ros
@pytest.mark.parametrize("name", ["methane_tracking", "optimization", "data_fusion"])
def test_a_simulation_launches_and_ends_by_itself(in_workspace, name, bench):
    short = "set:=tracking.steps=20" if name == "methane_tracking" else "set:=signal.samples=300"
    call(*in_workspace, *ros2_launch(name), "uavs:=2", "seed:=5", short, "out:=o")
    summary = summary_in("o")
    assert (summary["backend"], summary["seed"], len(summary["agents"])) == ("ros", 5, 2)
    assert summary["status"] in ("converged", "finished")


@pytest.mark.gazebo
@pytest.mark.skipif(not find_spec("launch_ros"), reason="needs ros2 launch")
def test_gazebo_launches_flies_and_ends_by_itself(in_workspace, bench):
    keys = "set:=tracking.steps=3 problem=null fusion=null fleet.altitude=1.5"
    call(*in_workspace, *ros2_launch("gazebo"), "uavs:=1", keys, "gui:=false", "out:=o")
    assert summary_in("o")["status"] == "finished" and Path("o/world.sdf").is_file()


@pytest.mark.ros
def test_a_large_fleet_launches_on_a_lossy_radio(in_workspace, bench):
    keys = "set:=network.loss=0.2 network.graph=grid problem.kind=consensus method.tolerance=1e-4"
    call(*in_workspace, *ros2_launch("optimization"), "uavs:=30", keys, "out:=o")
    assert (summary_in("o")["status"], len(summary_in("o")["present"])) == ("converged", 30)


@pytest.mark.ros
def test_vehicles_launch_one_by_one_on_their_own_topics(in_workspace, bench):
    from std_msgs.msg import Float64MultiArray

    Path("fleet.yaml").write_text("problem: {values: [1, 3]}\nfusion: {method: average, window: 1}")
    sensors = []
    for uav in range(2):
        arguments = ["scenario:=fleet.yaml", f"uav:={uav}", f"reading:=/board{uav}/ppm"]
        bench.process(*in_workspace, *ros2_launch("uav"), *arguments)
        sensors.append(bench.node.create_publisher(Float64MultiArray, f"/board{uav}/ppm", 1))
    estimates = bench.listen(Float64MultiArray, "/uav0/estimate")
    fused = bench.listen(Float64MultiArray, "/uav0/fused")

    def answered():
        for uav, sensor in enumerate(sensors):
            sensor.publish(Float64MultiArray(data=[0.0, 10.0 * uav]))
        return fused and estimates and estimates[-1].data[0] == pytest.approx(2)

    bench.wait_for(answered)
    assert fused[0].data[1] == pytest.approx(5)


def test_without_ros_the_backend_is_refused_with_the_fix():
    code = "import sys; sys.modules['rclpy'] = None; import dist_opt_ros.__main__"
    command = [sys.executable, "-c", code, "run", "optimization", "--backend", "ros"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "dist_opt_ros[ros]" in done.stderr
