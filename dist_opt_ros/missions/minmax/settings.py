"""The scenario section of an attack on the messages."""

from dataclasses import dataclass
from typing import Any

from dist_opt_ros.core.keys import MAX_FLEET, UAV, VECTOR, integer, key, list_of, one_of


@dataclass(frozen=True)
class AttackSettings:
    kind: str = key("constant", one_of("constant", "random", "drifting", "colluding", "none"))
    """How messages are forged. `none` only defends."""
    at_once: int = key(1, integer(1, MAX_FLEET))
    """How many UAVs are attacked in any one round."""
    uavs: list[int] | None = key(None, list_of(UAV))
    """Those that are attacked, in turn. Null is all."""
    target: Any = key(100.0, VECTOR)
    """Where the attacker pulls `x`, and so how large its lies are."""
