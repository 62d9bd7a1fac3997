"""Running a scenario on either backend."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from numpy.linalg import LinAlgError

from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.errors import InputError, RunError, SettingError, suggestion
from dist_opt_ros.files.user_code import stop_if_importing
from dist_opt_ros.report.folder import claim, conclude
from dist_opt_ros.report.journal import Journal
from dist_opt_ros.report.recorder import Recorder, Watcher
from dist_opt_ros.ros.processes import backend as ros
from dist_opt_ros.scenario.loading import FleetFile, Source
from dist_opt_ros.sim.host import simulate

BACKENDS: dict[str, Callable[[Recorder], None]] = {"sim": simulate, "ros": ros.run_nodes}


def run(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    backend: str = "sim",
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Run:
    """Run a scenario, as `dist-opt run` does.

    Args:
        scenario: a shipped name, the path of a YAML file, or a mapping with the same keys.
        set: keys to override, such as `{"fleet.size": 5}`. `problem.cost` may be a function.
        backend: `sim` for one process, or `ros` for a ROS 2 process per node.
        seed: overrides the scenario's.
        out: a folder for the results. Without one, nothing is saved.

    Raises:
        InputError: the scenario cannot be run. A run that starts and fails returns its status.
    """
    stop_if_importing()
    overrides = {**(set or {}), **({} if seed is None else {"seed": seed})}
    job = Job(FleetFile(scenario, overrides), backend)
    result = job.run(None if out is None else claim(job.scenario, Path(out)))
    if result.status == "interrupted":
        raise KeyboardInterrupt  # the results are saved, and the caller's loop must stop too
    return result


class Job:
    """A run whose input has passed every check."""

    def __init__(self, fleet_file: FleetFile, backend: str) -> None:
        if backend not in BACKENDS:
            raise InputError(f"There is no backend '{backend}'. {suggestion(backend, BACKENDS)}")
        self.backend, self.scenario = backend, fleet_file.scenario
        with fleet_file.blame():
            self.scenario.check_simulation()
            if backend == "ros":
                ros.check(self.scenario)
            elif self.scenario.flight.flies_live:
                fault = f"{self.scenario.vehicle} flies in real time, which needs the ros backend."
                raise SettingError("vehicle", fault)
        fleet_file.preflight()

    def run(self, folder: Path | None, watch: Watcher | None = None) -> Run:
        recorder = Recorder(self.scenario, watch, Journal(folder, self.backend) if folder else None)
        try:
            BACKENDS[self.backend](recorder)
        except KeyboardInterrupt:
            recorder.stop("interrupted", "The run was interrupted. These are the results so far.")
        except RunError as error:
            recorder.stop("failed", str(error))
        except (LinAlgError, MemoryError) as error:
            recorder.stop("failed", f"{type(error).__name__}: {error}")
        return conclude(recorder, self.backend, folder)
