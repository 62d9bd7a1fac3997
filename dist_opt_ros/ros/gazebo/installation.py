"""Where Gazebo is: installed beside ros_gz, or in a conda environment of this package's."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dist_opt_ros.errors import InputError, RunError
from dist_opt_ros.world.gazebo import RELEASES, Release

ENVIRONMENTS = {
    "simulator": ["gz-sim8", "gz-tools2", "python=3.11"],
    "bindings": ["gz-transport14-python", "gz-msgs11-python", "python=3.11"],
}
"""conda-forge lacks Harmonic's own Python bindings. Those of the next release speak its protocol,
but beside it their message types would clash.
"""
SIZE = "about 800 MB to download, and 3 GB on disk"
COMPLETE = ".complete"
"""The file that tells a whole installation from one whose download broke off."""


@dataclass(frozen=True)
class Installation:
    """The words that start Gazebo, and those that start the bridge, given its file."""

    release: Release
    simulator: list[str]
    bridge: Callable[[Path], list[str]]
    origin: str


def find_gazebo(release: str | None = None) -> Installation:
    """Of that release, or of any. This downloads nothing."""
    if found := _beside_ros_gz(release) or (release != "fortress" and _from_conda()):
        return found
    distribution = os.environ.get("ROS_DISTRO", "jazzy")
    ways = [f"Install ros_gz (`sudo apt install ros-{distribution}-ros-gz`) and source your ROS"]
    if release != "fortress":
        first = "" if _conda() else "install micromamba, mamba or conda and "
        command = f"{sys.executable} -m {__package__}"
        ways.append(f"{first}run `{command}`, which gets Harmonic from conda-forge ({SIZE})")
    wanted = f"Gazebo {release.title()}" if release else "Gazebo"
    raise InputError(f"There is no {wanted} with a bridge to ROS here. {', or '.join(ways)}.")


def install_gazebo() -> Installation:
    """Downloads conda-forge's, unless there is one already."""
    if _beside_ros_gz(None) or _from_conda() or not (conda := _conda()):
        return find_gazebo()
    import fcntl

    (folder := _own_folder()).parent.mkdir(parents=True, exist_ok=True)
    with folder.with_name(f"{folder.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another may be at it
        if not _from_conda():
            _create(conda, folder)
    return find_gazebo()


def _create(conda: str, folder: Path) -> None:
    claim = folder.with_name(f"{folder.name}.unfinished")
    if claim.exists():
        shutil.rmtree(folder, ignore_errors=True)
    elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds something else. Name a new folder in DIST_OPT_GAZEBO.")
    claim.touch()
    print(f"Installing Gazebo Harmonic from conda-forge into {folder}: {SIZE}.", flush=True)
    options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge", "--prefix"]
    for name, packages in ENVIRONMENTS.items():
        if status := subprocess.call([conda, "create", *options, str(folder / name), *packages]):
            raise RunError(f"{conda} could not install Gazebo, and exited with status {status}.")
    (folder / COMPLETE).touch()
    claim.unlink()


def _own_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    chosen = os.environ.get("DIST_OPT_GAZEBO") or cache / "dist_opt_ros" / "gazebo"
    return Path(chosen).expanduser().absolute()


def _conda() -> str | None:
    # In a shell they are often functions, whose programs only these variables name.
    names = ["micromamba", "mamba", "conda", *map(os.environ.get, ("MAMBA_EXE", "CONDA_EXE"))]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def _from_conda() -> Installation | None:
    if not ((folder := _own_folder()) / COMPLETE).exists():
        return None
    # What activating it would set, and nothing that leads to the libraries of a sourced ROS.
    foreign = ["LD_LIBRARY_PATH", "PYTHONPATH", "GZ_CONFIG_PATH", "QT_PLUGIN_PATH"]
    clean, home = (
        ["env", *(word for name in foreign for word in ("-u", name))],
        folder / "simulator",
    )
    simulator = [
        *clean,
        f"CONDA_PREFIX={home}",
        f"PATH={home / 'bin'}:{os.environ.get('PATH', '')}",
    ]
    simulator += [f"OGRE2_RESOURCE_PATH={home / 'lib' / 'OGRE-Next'}", "gz", "sim"]
    relay = [sys.executable, "-m", f"{__package__}.relay", *clean]
    relay += [
        str(folder / "bindings/bin/python"),
        "-I",
        str(Path(__file__).with_name("transport.py")),
    ]
    origin = f"Gazebo Harmonic from conda-forge, in {folder}"
    return Installation(RELEASES["harmonic"], simulator, lambda file: [*relay, str(file)], origin)


def _beside_ros_gz(wanted: str | None) -> Installation | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = os.pathsep.join(os.path.join(prefix, "lib", "ros_gz_bridge") for prefix in prefixes)
    if not (bridge := shutil.which("parameter_bridge", path=folders)):
        return None
    for name, release in RELEASES.items():
        if wanted in (None, name) and _has_simulator(release):
            origin = f"the installed `{' '.join(release.command)}` and ros_gz"
            return Installation(release, [*release.command], partial(_ros_gz, bridge), origin)
    return None


def _ros_gz(bridge: str, file: Path) -> list[str]:
    return [bridge, "--ros-args", "-p", f"config_file:={json.dumps(str(file), ensure_ascii=False)}"]


def _has_simulator(release: Release) -> bool:
    """Gazebo Classic and the tools without the simulator have these commands too."""
    try:
        asked = [*release.command, "--versions"]
        answer = subprocess.run(asked, capture_output=True, text=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    major = re.match(r"(\d+)\.\d", answer)
    return bool(major and (int(major[1]) <= 6) == (release is RELEASES["fortress"]))
