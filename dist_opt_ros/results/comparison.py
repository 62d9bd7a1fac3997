"""The plot and the table of a comparison of methods."""

from pathlib import Path

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.report.folder import write_table
from dist_opt_ros.report.summary import Run

PLOT, TABLE = FILES = ["comparison.png", "comparison.csv"]
COSTS = {"x_rounds": "rounds", "x_messages": "messages", "x_gradients": "gradients per UAV"}


def write_comparison(runs: dict[str, Run], folder: Path) -> None:
    from dist_opt_ros.missions import plotting as plots  # Matplotlib takes long to import

    runs = {label: run for label, run in runs.items() if "x_messages" in run.arrays}
    central = all("x_error" in run.arrays for run in runs.values())
    with np.errstate(all="ignore"):
        curves = {
            label: [*(run.arrays[cost] for cost in COSTS), _error(run, central)]
            for label, run in runs.items()
        }
        meaning = "largest relative error" if central else "distance from the method's last x"
        plots.comparison(curves, list(COSTS.values()), meaning).savefig(folder / PLOT, dpi=130)
    rows = ([label, *row] for label, curve in curves.items() for row in zip(*curve, strict=True))
    write_table(folder / TABLE, ["method", "rounds", "messages", "gradients", "error"], rows)


def _error(run: Run, central: bool) -> Array:
    if central:
        return run.arrays["x_error"].max(axis=1)
    return np.linalg.norm(run.arrays["x"] - run.x.mean(axis=0), axis=2).max(axis=1)
