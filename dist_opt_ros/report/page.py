"""The self-contained HTML report."""

import warnings
from base64 import b64encode
from io import BytesIO
from typing import Any

import numpy as np

from dist_opt_ros.core.evaluation import Run
from dist_opt_ros.missions.plotting import render
from dist_opt_ros.report.sections import sections
from dist_opt_ros.scenario.loading import dump
from dist_opt_ros.scenario.scenario import Scenario


def page(run: Run, scenario: Scenario) -> str:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figures = {
            task: [(caption, _png(figure)) for caption, figure in evaluator.plots(run)]
            for task, evaluator in scenario.evaluators.items()
        }
    return render(
        __package__,
        "report.html",
        run=run,
        scenario=scenario,
        sections=sections(run.summary, scenario),
        markup={task: evaluator.html(run) for task, evaluator in scenario.evaluators.items()},
        figures=figures,
        scenario_text=dump(scenario),
    )


def _png(figure: Any) -> str:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return b64encode(buffer.getvalue()).decode()
