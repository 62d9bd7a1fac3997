"""Data, independent answers and process handling that several test files use."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import eigh

from dist_opt_ros.core.drivers.events import run_peers
from dist_opt_ros.scenario.loading import FleetFile

ROOT = Path(__file__).parents[1]
PUBLIC_DATA = Path(os.environ.get("DIST_OPT_DATA", ROOT.parent / "shared" / "data"))

ONE_WAY_EDGES = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [0, 2], [3, 0], [1, 3]]
"""Strongly connected, with in-degrees that differ from the out-degrees."""

COST_FILE = """\
import numpy as np
from dist_opt_ros import Cost


def cost(uav):
    target = np.array([uav, 2.0 * uav**2])
    return Cost(lambda x: (1 + uav) * np.sum((x - target) ** 2), start=[0, 0])
"""


def cost_file_optimum(size):
    uav = np.arange(size)
    return np.average(np.column_stack([uav, 2 * uav**2]), axis=0, weights=1 + uav)


def write_table(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.17g", ",", header=",".join(columns), comments="")
    return str(path)


def write_regression(features, target, path="data.csv"):
    columns = {f"a{i}": column for i, column in enumerate(features.T)}
    return {"data": write_table(path, columns | {"y": target}), "target": "y"}


def worst_error(x, central):
    """The largest relative error of any agent."""
    return np.linalg.norm(x - central, axis=-1).max() / np.linalg.norm(central)


def max_snr_weights(readings):
    """SciPy's top generalized eigenvector, scaled as the package scales its weights."""
    covariance = np.cov(readings)
    weights = eigh(covariance, np.diag(np.diag(covariance)))[1][:, -1]
    return weights / np.abs(weights).sum()


def public_data(name):
    if not (PUBLIC_DATA / name).exists():
        pytest.skip(f"set DIST_OPT_DATA to a folder that holds {name}")
    return PUBLIC_DATA / name


def ecg_leads():
    """Record s0010_re of the PTB Diagnostic ECG Database (Bousseljot et al. 1995), in mV."""
    path = public_data("ecg_ptb/s0010_re.dat")
    return np.fromfile(path, "<i2").reshape(-1, 12).T / 2000


def results_of(*arguments):
    return [peer.result for peer in run_peers(*arguments)]


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def wait_for(condition, pause=lambda: time.sleep(0.05), seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        pause()
    return result


@contextmanager
def started(*command, **options):
    """A process in a group of its own, as a shell starts it. It does not outlive the block."""
    process = subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
    try:
        yield process
    finally:
        for number in (signal.SIGINT, signal.SIGKILL):
            if process.poll() is None:
                os.killpg(process.pid, number)
                with suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=20)
        process.stdout.close()


def world_of(scenario):
    """The simulated truth of its main task."""
    return next(iter(scenario.evaluators.values())).world()


def posed(source, keys=None):
    """The whole fleet's problem."""
    scenario = FleetFile(source, keys).scenario
    return scenario.tasks["optimization"].pose([*range(scenario.fleet.size)]).problem


def figures(result):
    return result.summary["tasks"]["optimization"]
