"""The experiments by name, and running one."""

import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np

from . import applications, du, lagrangian, nesterov, weights, xu, you
from .lab import Claim, Claims, Lab


@dataclass(frozen=True)
class Experiment:
    """A function that draws a publication's figure and judges its claims."""

    publication: str
    function: Callable[[Lab], Claims]

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def summary(self) -> str:
        return f"{self.publication}: {self.function.__doc__}"

    def reproduce(self, lab: Lab, folder: Path) -> list[Claim]:
        """Writes NAME.png and NAME.json."""
        with np.errstate(all="ignore"):  # some runs are meant to diverge
            claims = list(self.function(lab))
            for axes in lab.figure.axes:
                if axes.get_legend_handles_labels()[0]:
                    axes.legend(fontsize="small")
            lab.figure.suptitle(self.summary, fontsize="small", wrap=True)
            lab.figure.savefig(folder / f"{self.name}.png", dpi=110)
        verdicts = [vars(claim) | {"holds": bool(claim.holds)} for claim in claims]
        record = {"format": 1, "name": self.name, "summary": self.summary, "claims": verdicts}
        record["seeds"] = [*lab.seeds_used]
        text = json.dumps(record, indent=1, ensure_ascii=False)
        (folder / f"{self.name}.json").write_text(text + "\n", "utf-8")
        return claims


def _experiments(*modules: ModuleType) -> list[Callable[[Lab], Claims]]:
    """Their functions that yield `Claims`, in the order in which they are written."""
    functions = [f for module in modules for f in vars(module).values() if inspect.isfunction(f)]
    return [f for f in functions if f.__annotations__.get("return") == Claims]


_BY_PUBLICATION: dict[str, list[Callable[[Lab], Claims]]] = {
    "Jakovetić 2013": _experiments(nesterov, weights, lagrangian),
    "Xu 2016": [*_experiments(xu), applications.wind_farm_power],
    "Du 2021": [
        *_experiments(du),
        applications.minmax_under_attack,
        applications.distributed_hedging,
    ],
    "You, Tempo and Xie 2018": _experiments(you),
    "Nedić and Liu 2018": [applications.economic_dispatch, applications.formation_control],
}
EXPERIMENTS = {
    function.__name__: Experiment(publication, function)
    for publication, functions in _BY_PUBLICATION.items()
    for function in functions
}
