"""Before its first take-off a vehicle stands at its launch point, which tests its frame."""

from cmath import phase
from math import radians

from dist_opt_ros.flight.frames import heading, level
from dist_opt_ros.flight.settings import LAUNCH, FlightSettings
from .poses import DriverPose

LEAST_REACH = 0.5
"""Metres by which its position may be off, or `safety.margin` if that is more."""


def fault_at_launch(pose: DriverPose, flight: FlightSettings, launch: complex) -> str:
    if pose.is_global:
        return ""
    at, reach = level(pose.place), max(flight.safety.margin, LEAST_REACH)
    subject, off = f"in the frame '{pose.frame.name}' it", abs(at - launch)
    if pose.place[2] < -1:
        return f"{subject} has z = {pose.place[2]:.1f}, which must be 0 on the ground"
    if pose.frame.fixed_to == LAUNCH and off > reach:
        return (
            f"{subject} is {off:.1f} m from its zero, which is taken as fleet.start. Restart "
            "the driver on the launch point, or give that frame in drivers.frames"
        )
    if pose.frame.fixed_to != LAUNCH and flight.fleet.start and abs(at) <= reach < off / 2:
        return (
            f"{subject} reads zero, {off:.0f} m from fleet.start. If it counts from the "
            "launch point, give that frame in drivers.frames, with fixed_to: launch"
        )
    return ""


def doubt_at_launch(pose: DriverPose) -> str:
    """Odometry without a compass counts from wherever the nose pointed when it began."""
    if not (pose.frame.is_guessed and pose.attitude):
        return ""
    if abs(phase(heading(pose.attitude))) > radians(2):
        return ""
    return (
        f"its heading is zero. Unless the vehicle faces east, the frame '{pose.frame.name}' is "
        "turned, and the fence with it. Give its yaw in drivers.frames, even if that is 0"
    )
