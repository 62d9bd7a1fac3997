"""Keeps a simulation on this machine, and apart from every other."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from dist_opt_ros.errors import RunError

DOMAINS = range(1, 101)
"""Higher ones would use Linux's ephemeral ports."""


def is_humble() -> bool:
    """It ignores ROS_AUTOMATIC_DISCOVERY_RANGE, and later releases warn of ROS_LOCALHOST_ONLY."""
    return os.environ.get("ROS_DISTRO") == "humble"


class Domain:
    """A ROS domain that no other simulation takes for as long as this process lives."""

    def __init__(self, default: int | None = None) -> None:
        """Takes ROS_DOMAIN_ID or else `default`, if that is free."""
        chosen = os.environ.get("ROS_DOMAIN_ID", "")
        wish = int(chosen) if chosen.isdigit() and int(chosen) <= 232 else default
        self._lock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        for self.id in [*([] if wish is None else [wish]), *reversed(DOMAINS)]:
            try:
                # The last port of a domain's range serves as a lock that ends with its holder.
                self._lock.bind(("127.0.0.1", 7400 + 250 * self.id + 249))
            except OSError:
                continue
            return
        raise RunError("Every ROS domain is taken by another run. Wait for one to end.")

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
        }

    def release(self) -> None:
        self._lock.close()


@contextmanager
def isolated(default: int | None = None) -> Iterator[Domain]:
    """Within this, ROS contexts and child processes are in a domain of their own."""
    domain = Domain(default)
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
