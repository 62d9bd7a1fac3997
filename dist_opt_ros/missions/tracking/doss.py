"""Du's distributed on-line source seeking (2021, Alg. 10), the published baseline."""

import numpy as np
import scipy
from scipy.spatial.distance import cdist

from dist_opt_ros.core.requests import Program
from dist_opt_ros.missions.tracking.uav import Mode, Uav


def doss(uav: Uav) -> Program[None]:
    """Fly to the cells with the highest D-UCB μ = φ + β √diag Σ, one per UAV (eq. 6.52, 6.55).

    Du leaves open who takes which cell; here the total flight is the least. β is a setting, since
    the β_k of eq. 6.54 is in the millions and would chase nothing but variance.
    """
    while True:
        plans = sorted([uav.plan, *uav.others], key=lambda plan: plan.agent)
        bound = uav.belief.mean + uav.settings.beta * uav.belief.std
        cells = uav.grid.centres[np.resize(np.argsort(-bound, kind="stable"), len(plans))]
        _, share = scipy.optimize.linear_sum_assignment(
            cdist([plan.position for plan in plans], cells)
        )
        uav.intend(Mode.EXPLORE, cells[share[[plan.agent for plan in plans].index(uav.id)]])
        yield from uav.fly(uav.goal)
