import gc
import os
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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker runs the tests of the install, as they share a workspace."""
    for item in items:
        if item.get_closest_marker("install"):
            item.add_marker(pytest.mark.xdist_group("install"))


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
