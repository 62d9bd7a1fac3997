"""Sharing out the sources without a leader: rules that each UAV applies to the plans it hears."""

from dist_opt_ros.core import norm
from .belief import Peak
from .uav import Mode, Plan, Uav

CLEARLY_HIGHER = 1.2
"""A lower ratio of heights would have UAVs change sources on noise."""


def unclaimed(uav: Uav) -> list[Peak]:
    """The peaks to which no other UAV has a better claim than this one would have."""
    return [
        peak
        for peak in uav.free_sources()
        if not outranked(uav, Plan(uav.id, uav.position, Mode.APPROACH, peak.point))
    ]


def best(uav: Uav, peaks: list[Peak]) -> Peak | None:
    """The peak on which the UAV would read the most in the rest of the mission."""
    return max(
        peaks,
        key=lambda peak: peak.height * (uav.steps_left - uav.steps_to(peak.point)),
        default=None,
    )


def outranked(uav: Uav, claim: Plan) -> bool:
    """Of two claims to a source, a holder's wins, then the nearer UAV's, then the lower number."""

    def rank(plan: Plan) -> tuple[bool, int, int]:
        approaching = plan.mode is Mode.APPROACH
        # Plans arrive late, so small differences in distance would be judged differently by each.
        far = int(norm(plan.goal - plan.position) / uav.settings.separation) if approaching else 0
        return approaching, far, plan.agent

    return any(
        other.mode is not Mode.EXPLORE
        and norm(other.goal - claim.goal) < uav.settings.separation
        and rank(other) < rank(claim)
        for other in uav.others
    )


def claim_is_lost(uav: Uav) -> bool:
    """Another UAV has the better claim, or there turns out to be no source."""
    return outranked(uav, uav.plan) or uav.belief.height(uav.goal) < 0.8 * uav.settings.threshold


def should_change(uav: Uav) -> bool:
    """No UAV is free for a clearly higher peak, and this one holds the lowest."""
    if any(other.mode is Mode.EXPLORE for other in uav.others):
        return False
    height = uav.belief.height(uav.goal)
    if any(uav.belief.height(other.goal) < height for other in uav.others):
        return False
    return any(
        peak.height * (uav.steps_left - uav.steps_to(peak.point))
        > CLEARLY_HIGHER * height * uav.steps_left
        for peak in unclaimed(uav)
    )
