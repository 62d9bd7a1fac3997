"""The scenario keys of the vehicles and their safety layer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dist_opt_ros.core.keys import (
    BOOLEAN,
    MAX_CORNERS,
    POLYGON,
    TEXT,
    UAV,
    key,
    list_of,
    number,
    one_of,
    positive,
    record,
)
from dist_opt_ros.core.settings import AreaSettings, FleetSettings, NetworkSettings, SiteSettings

STEPPED = ["kinematic", "rotorpy"]
"""The world moves these, one scan at a time."""
AUTOPILOTS = ["mavros", "mavlink"]
VEHICLES = [*STEPPED, "gazebo", *AUTOPILOTS, "topics"]
FULL_ODOMETRY = "flight/odom"
"""Under `/uavN/`: a `flight_node`'s odometry with the attitude, which its `odom` leaves out."""
SITE, LAUNCH, BODY = "site", "launch", "body"
"""What a driver's frame can be fixed to."""
_FRAME = record(
    ["name", "fixed_to"],
    name=TEXT,
    fixed_to=one_of(SITE, LAUNCH, BODY),
    yaw=number(-360, 360),
    uav=UAV,
)
DRIVERS = record(
    [], frames=list_of(_FRAME, 0, 1000), cmd_vel_frame=one_of("odom", "body", "heading")
)


@dataclass(frozen=True)
class SafetySettings:
    """The section `safety`: the limits that every pilot keeps."""

    enabled: bool = key(True, BOOLEAN)
    """False, for `kinematic` only, flies every command at once and unchecked."""
    acceleration: float = key(4.0, number(0.01, 1e6))
    """Limit on changes of velocity, m/s². An autopilot's own limit may lower it."""
    climb_rate: float = key(1.0, number(0.1, 20))
    """Limit on vertical speed, m/s."""
    ceiling: float = key(120.0, positive(1e4))
    """Limit on the height above the launch point, m."""
    floor: float | None = key(None, number(0, 1e4), is_added=True)
    """Least height during the mission, m. Null is 1, or `fleet.altitude` if that is lower."""
    fence: list[list[float]] | None = key(None, POLYGON)
    """Corners `[east, north]` to stay within. Null is the area plus the margin."""
    no_fly: list[list[list[float]]] | None = key(None, list_of(POLYGON, 0, MAX_CORNERS))
    """Polygons to stay out of, at any height."""
    separation: float = key(2.0, number(0, 1e4))
    """Least distance between flying UAVs, either level or in height, m."""
    margin: float = key(0.5, number(0.01, 1e3))
    """Kept from fences and added to the separation, for errors, m."""
    lag: float = key(0.5, number(0, 10))
    """Least seconds by which a vehicle is taken to trail its setpoint. `kinematic` has none."""
    planner_timeout: float = key(0.2, number(0.15, 60))
    """Seconds without `cmd_vel` after which a UAV holds."""
    odometry_timeout: float = key(0.5, number(0.1, 60))
    """Seconds without a position after which a UAV holds."""
    land_after: float = key(10.0, number(0, 1e5))
    """Seconds of such a hold after which it lands."""
    low_battery: float = key(0.3, number(0, 1))
    """Share of charge at which a UAV returns. At half of it, it lands."""


@dataclass(frozen=True)
class SensorSettings:
    """The section `sensor`: each UAV's gas sensor, and what it carries with it."""

    radius: float = key(3.0, number(0, 1e4))
    """A scan has a reading per cell within this, m. 0 is a point sensor."""
    noise: float = key(1.0, number(0, 1e6))
    """Standard deviation of one reading, ppm."""
    topic: str = key("gas", one_of("gas", "ppm"))
    """ROS: whether a driver gives a point cloud or a bare number."""
    lag: float | None = key(None, number(0, 600))
    """Leaks: the sensor's time constant, s. Null fits a delay to the data."""
    saturation: float | None = key(None, positive())
    """Leaks: the highest reading that it can give."""
    gain_spread: float = key(0.1, number(0, 0.5))
    """Leaks: standard deviation of the sensors' gains."""
    offset_spread: float = key(0.3, number(0, 1e6))
    """Leaks: that of their offsets, ppm."""
    wind_noise: float = key(0.3, number(0, 10))
    """Leaks: that of the anemometer, per axis, m/s."""
    gps_error: float = key(0.7, number(0, 100))
    """Leaks: that of the position, per axis, m."""


@dataclass(frozen=True)
class FlightSettings:
    """The sections of a scenario that bear on flying."""

    vehicle: str
    autopilots: list[str] | None
    fleet: FleetSettings
    safety: SafetySettings
    area: AreaSettings
    site: SiteSettings
    network: NetworkSettings
    seed: int
    drivers: dict[str, Any] | None = None

    @cached_property
    def launch_points(self) -> list[list[float]]:
        return self.fleet.launch_points(self.area)

    @property
    def flies_live(self) -> bool:
        """The vehicles wait for no one, and each has a `flight_node`."""
        return self.vehicle not in STEPPED

    @property
    def odom_topic(self) -> str:
        """Under `/uavN/`, where planners get the position. `odom` itself may be a driver's."""
        return FULL_ODOMETRY if self.vehicle == "topics" else "odom"

    @property
    def cmd_vel_topic(self) -> str:
        """Where planners send their wish. It must not be the one that a driver listens to."""
        return "flight/cmd_vel" if self.vehicle == "topics" else "cmd_vel"

    @property
    def driver_frames(self) -> list[dict[str, Any]]:
        return (self.drivers or {}).get("frames", [])

    @property
    def cmd_vel_frame(self) -> str | None:
        return (self.drivers or {}).get("cmd_vel_frame")

    @property
    def lag(self) -> float:
        """Seconds by which a vehicle trails its setpoint."""
        return 0.0 if self.vehicle == "kinematic" else self.safety.lag
