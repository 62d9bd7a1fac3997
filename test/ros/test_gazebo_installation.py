"""Finding and installing Gazebo, with small scripts in place of the real programs."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import started, wait_for

from dist_opt_ros import InputError
from dist_opt_ros.errors import RunError
from dist_opt_ros.ros.gazebo.installation import find_gazebo, install_gazebo


@pytest.fixture
def program(monkeypatch):
    """A machine with no programs but those that this function writes."""
    mkdir = shutil.which("mkdir")

    def write(path, script=""):
        (path := Path(path)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#!/bin/sh\nmkdir() {{ {mkdir} "$@"; }}\n{script}\n')
        path.chmod(0o755)

    for name, folder in {
        "PATH": "bin",
        "XDG_CACHE_HOME": "cache",
        "AMENT_PREFIX_PATH": "ros",
    }.items():
        monkeypatch.setenv(name, str(Path(folder).absolute()))
    for name in ("DIST_OPT_GAZEBO", "MAMBA_EXE", "CONDA_EXE"):
        monkeypatch.delenv(name, raising=False)
    return write


def test_with_nothing_to_install_it_with_the_message_says_what_to_get(program):
    with pytest.raises(InputError, match=r"ros-gz.*or install micromamba, mamba or conda"):
        install_gazebo()


@pytest.mark.ros
def test_a_run_downloads_nothing_unasked(program, cli):
    program("bin/conda", "echo > called")
    status, _, error = cli("run", "gas_facility", "--backend", "ros", "--set", "vehicle=gazebo")
    assert status == 2 and "-m dist_opt_ros.ros.gazebo" in error and "800 MB" in error
    assert not Path("called").exists() and not Path("runs").exists()


def test_an_installation_that_broke_off_is_not_used_and_a_whole_one_is_kept(program, capsys):
    program("bin/mamba", 'mkdir -p "$8/half"; exit 1')
    with pytest.raises(RunError, match="could not install"):
        install_gazebo()
    assert list(Path("cache").rglob("half"))
    with pytest.raises(InputError):
        find_gazebo()
    program("bin/mamba", 'mkdir -p "$8"; echo "$@" >> calls')
    assert install_gazebo().origin == install_gazebo().origin == find_gazebo().origin
    calls = Path("calls").read_text().splitlines()
    assert len(calls) == 2 and all("--override-channels --channel conda-forge" in c for c in calls)
    assert "800 MB" in capsys.readouterr().out and not list(Path("cache").rglob("half"))


def test_a_folder_of_the_users_is_not_overwritten(program, monkeypatch):
    program("bin/conda")
    monkeypatch.setenv("DIST_OPT_GAZEBO", "bin")
    with pytest.raises(InputError, match="holds something else"):
        install_gazebo()
    assert Path("bin/conda").exists()


def test_an_installed_gazebo_counts_only_with_ros_gz_and_its_simulator(program):
    program("bin/gz", "echo 8.9.0")
    with pytest.raises(InputError):
        find_gazebo()
    program("ros/lib/ros_gz_bridge/parameter_bridge")
    assert find_gazebo().simulator == ["gz", "sim"]
    assert find_gazebo().bridge(Path("a: b"))[1:] == ["--ros-args", "-p", 'config_file:="a: b"']
    program("bin/gz", "echo 'This tool modifies various aspects of a running Gazebo simulation.'")
    program("bin/ign", "echo 6.16.0")
    assert find_gazebo().simulator == ["ign", "gazebo"]
    with pytest.raises(InputError, match="no Gazebo Harmonic"):
        find_gazebo("harmonic")


@pytest.mark.parametrize("end", ["stdin", signal.SIGTERM, signal.SIGKILL])
def test_a_tethered_program_ends_with_its_tether(end):
    command = [sys.executable, "-m", "dist_opt_ros.ros.gazebo.tether", "sh", "-c"]
    with started(*command, "echo $$; exec sleep 1000", stdin=subprocess.PIPE) as tether:
        child = psutil.Process(int(tether.stdout.readline()))
        tether.stdin.close() if end == "stdin" else tether.send_signal(end)
        assert tether.wait() == (-9 if end == signal.SIGKILL else 0)
        wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
