import gc
import os
from functools import partial
from importlib.util import find_spec

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

# Whatever a test starts stays on this machine, and off the domain of the developer's robots.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
# Humble always checks the types of a message's fields. Later releases do so on request.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# Some tests hand their domain to a child, so each worker asks for one that no other would take.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
os.environ["ROS_DOMAIN_ID"] = str(20 + (4 * os.getppid() + _WORKER) % 60)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


ON_REQUEST = {
    "gazebo": "flies in the real Gazebo (make test-gazebo)",
    "sitl": "flies the autopilots that ARDUCOPTER and PX4 name (make test-sitl)",
}
"""Markers of the tests that run only if `-m` names them."""


def pytest_configure(config):
    for name, meaning in ON_REQUEST.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """One worker runs the tests of the install, as they share a workspace."""
    for item in items:
        if item.get_closest_marker("install"):
            item.add_marker(pytest.mark.xdist_group("install"))
    unasked = {name for name in ON_REQUEST if name not in config.option.markexpr}
    left_out = [item for item in items if any(map(item.get_closest_marker, unasked))]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


def pytest_collection_finish():
    gc.freeze()  # the libraries need not be searched for garbage again and again


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and not find_spec("rclpy"):
        pytest.skip("ROS 2 is neither sourced nor installed from its wheels")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_HOME", str(tmp_path / ".ros"))


@pytest.fixture
def cli(capsys):
    """Calls `dist-opt` in this process, and returns its status, stdout and stderr."""
    from dist_opt_ros.cli.main import main

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def bench():
    from ros_helpers import open_bench

    with open_bench() as opened:
        yield opened


@pytest.fixture
def gazebo(bench):
    """`with gazebo(scenario, folder, speed=1):` runs the real one in the bench's domain."""
    from ros_helpers import running_gazebo

    return partial(running_gazebo, bench)
