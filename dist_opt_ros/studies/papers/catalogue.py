"""The experiments by name, and running one."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dist_opt_ros.studies.papers import applications, du, lagrangian, nesterov, weights, xu, you
from dist_opt_ros.studies.papers.lab import Claim, Claims, Lab


@dataclass(frozen=True)
class Experiment:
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
            lab.figure.suptitle(self.summary, fontsize="small", wrap=True)
            lab.figure.savefig(folder / f"{self.name}.png", dpi=110)
        verdicts = [vars(claim) | {"holds": bool(claim.holds)} for claim in claims]
        record = {"format": 1, "name": self.name, "summary": self.summary, "claims": verdicts}
        record["seeds"] = [*lab.seeds_used]
        text = json.dumps(record, indent=1, ensure_ascii=False)
        (folder / f"{self.name}.json").write_text(text + "\n", "utf-8")
        return claims


_BY_PUBLICATION: dict[str, list[Callable[[Lab], Claims]]] = {
    "Jakovetić 2013": [
        nesterov.nesterov_logistic,
        nesterov.nesterov_huber,
        nesterov.nesterov_assumptions,
        nesterov.nesterov_hard_cases,
        nesterov.nesterov_link_failures,
        nesterov.nesterov_static,
        nesterov.source_localization,
        weights.weights_correlated,
        weights.weights_by_size,
        weights.weights_broadcast,
        weights.weights_md_ng,
        lagrangian.gossip_logistic,
        lagrangian.spectrum_sensing,
        lagrangian.lagrangian_variants,
        lagrangian.lagrangian_against_d_ng,
    ],
    "Xu 2016": [
        xu.step_size_caps,
        xu.fusion_fixed,
        xu.fusion_random_links,
        xu.fusion_asynchronous,
        applications.wind_farm_power,
    ],
    "Du 2021": [
        du.dgdx_least_squares,
        du.dgdx_tree,
        du.ecg_fusion,
        du.methane_moving,
        du.methane_static,
        applications.minmax_under_attack,
        applications.distributed_hedging,
    ],
    "You, Tempo and Xie 2018": [you.robust_identification, you.scenario_methods],
    "Nedić and Liu 2018": [applications.economic_dispatch, applications.formation_control],
}
EXPERIMENTS = {
    function.__name__: Experiment(publication, function)
    for publication, functions in _BY_PUBLICATION.items()
    for function in functions
}
