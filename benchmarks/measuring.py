"""What the side-by-side benchmarks share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from dist_opt_ros.missions.optimization.rows import training_rows
from dist_opt_ros.scenario.loading import FleetFile

HERE = Path(__file__).resolve().parent
PEERS = Path(os.environ.get("PEERS_VENV", HERE.parent / ".venv-peers")).absolute() / "bin"
FIRST_SEED = 1000


def print_table(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, *rows]]
    print(lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n", flush=True)


def verdict(target, holds):
    return f"{target}: {'met' if holds else '**missed**'}"


def timed(function, *arguments, **options):
    """Its CPU seconds, and its result."""
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def rows_of(scenario):
    """The features and targets that a scenario draws, by agent."""
    scenario = FleetFile(scenario).scenario
    size = scenario.fleet.size
    shares = training_rows(scenario.problem, "auto", scenario.seed, size, [*range(size)]).shares
    return np.array([a for a, _ in shares]), np.array([b for _, b in shares])


def normal_equations(features, target):
    """H and c, by agent, for the gradient H x - c."""
    return features.swapaxes(1, 2) @ features, np.einsum("ard,ar->ad", features, target)


def least_squares(features, target):
    return np.linalg.lstsq(np.vstack(features), target.ravel(), rcond=None)[0]


def difference(x, expected):
    """The largest of any agent, relative."""
    return np.linalg.norm(x - expected, axis=-1).max() / np.linalg.norm(expected, axis=-1).max()


def agreed(name, x, expected, within=1e-9):
    """The difference, as text. A speed with a wrong answer is no result, so that ends the run."""
    if not (found := difference(x, expected)) <= within:
        sys.exit(f"{name}: its answer is off by {found:.1e}, and {within:.0e} is allowed.")
    return f"{found:.0e}"


def call_peer(script, *arguments, processes=None):
    """Run a file of peers/ in the peers' venv, under MPI if `processes` is given."""
    if not (PEERS / "python").exists():
        sys.exit(f"{PEERS.parent}: the peers are not installed. Use `make bench`.")
    # Forked on this machine, and talking through shared memory.
    mpi = [PEERS / "mpiexec", "-launcher", "fork", "-hosts", "127.0.0.1", "-n", processes]
    command = [*mpi * bool(processes), PEERS / "python", HERE / "peers" / script, *arguments]
    unset = ("PYTHONPATH", "LD_LIBRARY_PATH")  # those of ROS would shadow the peers' libraries
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"FI_PROVIDER": "shm", "UCX_TLS": "self,sm", "PYTHONWARNINGS": "ignore"}
    subprocess.run([*map(str, command)], env=environment, stdout=sys.stderr, check=True)


def peak_megabytes(process="self"):
    """Unlike `ru_maxrss`, it leaves out what the parent held."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
