"""Keeps a simulation on this machine, apart from every other, and away from all that is real.

A simulation renames the topics that drivers use, so it neither commands one nor hears one. The
topics between this package's own nodes keep their names, for people to watch. So a simulation and
a real node never share a domain: each holds a lock, which the real ones can share.
"""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from dist_opt_ros.core import uav_name
from dist_opt_ros.errors import RunError

DOMAINS = range(1, 101)
"""Higher ones would use Linux's ephemeral ports."""
SIMULATION = "DIST_OPT_SIMULATION"
"""In the environment of a simulation's processes: its number of UAVs."""
COMMANDS = ["cmd_vel", "setpoint"]
SENSORS = ["odom", "gas", "ppm", "wind", "reading", "measurement"]
BEACONS = "/swarm/beacons"


def is_humble() -> bool:
    """It ignores ROS_AUTOMATIC_DISCOVERY_RANGE, and later releases warn of ROS_LOCALHOST_ONLY."""
    return os.environ.get("ROS_DISTRO") == "humble"


def simulated_uavs() -> int:
    """Of the simulation that this process is part of, or 0."""
    size = os.environ.get(SIMULATION, "")
    return int(size) if size.isdecimal() else 0


def renaming(size: int) -> list[str]:
    """The ROS arguments of a simulation's nodes, which make `/uav0/odom` `/uav0/sim/odom`."""
    topics = [f"/{uav_name(uav)}/{name}" for uav in range(size) for name in COMMANDS + SENSORS]
    rules = [f"{topic}:={'/sim/'.join(topic.rsplit('/', 1))}" for topic in [BEACONS, *topics]]
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule)), "--"]


class Domain:
    """A ROS domain that no other run takes for as long as this process lives."""

    def __init__(self, default: int | None = None, uavs: int = 0) -> None:
        """Takes ROS_DOMAIN_ID or else `default`, if that is free. A simulation gives `uavs`."""
        wish, self._uavs = _chosen_domain(default), uavs
        self._left: int | None = None
        for self.id in [*([] if wish is None else [wish]), *reversed(DOMAINS)]:
            # The last port of a domain's range serves as a lock that ends with its holder.
            if not (lock := _bind(min(_first_port(self.id) + 249, 65535))):
                continue
            self._locks = [lock]
            if not uavs:
                return
            if against_real := _bind(_use_port(self.id)):
                self._locks.append(against_real)
                return
            self.release()
            if self.id == wish:
                self._left = wish
        raise RunError("Every ROS domain is taken by another run. Wait for one to end.")

    @property
    def notice(self) -> str:
        """Empty, unless it has given way to real nodes."""
        text = f"Real nodes run in ROS domain {self._left}, so the simulation takes {self.id}."
        return "" if self._left is None else text

    @property
    def environment(self) -> dict[str, str]:
        return {
            "ROS_DOMAIN_ID": str(self.id),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            **({"ROS_LOCALHOST_ONLY": "1"} if is_humble() else {}),
            "ROS_STATIC_PEERS": "",
            "ROS_DISCOVERY_SERVER": "",
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            SIMULATION: str(self._uavs),
        }

    def release(self) -> None:
        for lock in self._locks:
            lock.close()


@contextmanager
def isolated(default: int | None = None, uavs: int = 0) -> Iterator[Domain]:
    """Within this, ROS contexts and child processes are in a domain of their own."""
    domain = Domain(default, uavs)
    before = {name: os.environ.get(name) for name in domain.environment}
    os.environ.update(domain.environment)
    try:
        yield domain
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
        domain.release()


def keep_simulations_out() -> socket.socket | None:
    """Of this process's domain, while the lock that it returns is open. None if one is in it."""
    return _bind(_use_port(_chosen_domain(None) or 0), is_shared=True)


def _chosen_domain(default: int | None) -> int | None:
    chosen = os.environ.get("ROS_DOMAIN_ID", "")
    return int(chosen) if chosen.isdecimal() and int(chosen) <= 232 else default


def _first_port(domain: int) -> int:
    return 7400 + 250 * domain


def _use_port(domain: int) -> int:
    """DDS leaves it unused. Ports reach as far as localhost does, which files would not."""
    return _first_port(domain) + 9


def _bind(port: int, is_shared: bool = False) -> socket.socket | None:
    lock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for option in ("SO_REUSEADDR", "SO_REUSEPORT") if is_shared else ():
        if hasattr(socket, option):
            lock.setsockopt(socket.SOL_SOCKET, getattr(socket, option), 1)
    try:
        lock.bind(("127.0.0.1", port))
    except OSError as error:
        lock.close()
        if is_shared and error.errno != errno.EADDRINUSE:
            return socket.socket()  # with no localhost there is no simulation either
        return None
    return lock
