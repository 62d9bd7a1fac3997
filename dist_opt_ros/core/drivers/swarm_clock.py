"""The swarm's count of rounds: the highest that an agent has good reason to believe.

The count only rises when some agent runs a round, and each round also raises that agent's version
in the roster. So a true count is ahead of one's own by no more than the versions that come with it
are ahead of those that one knows. A late joiner knows none, and catches up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.hosting import Notice
from dist_opt_ros.core.settings import uav_name
from .endpoint import DropReason, Packet

IN_STEP = 2
"""A lead of up to this many rounds is taken as it comes."""
WORTH_SAYING = 20


@dataclass
class _SaidCount:
    """What a sender's last message said."""

    start_id: int
    round: int
    clock: int
    was_ahead: bool
    was_held: bool = False
    is_false: bool = False


class SwarmClock:
    """`heard` is the highest count that the neighbours have made credible."""

    def __init__(self, size: int, agent: int, say: Callable[[Notice], object]) -> None:
        self.heard, self._agent, self._say = -1, agent, say
        self._versions = np.zeros(size)
        self._claims: dict[int, _SaidCount] = {}

    def believe(self, packet: Packet) -> None:
        self.heard = max(self.heard, int(packet.arrays["clock"]))

    def judge(self, packet: Packet, versions: Array, own: int, end: float) -> DropReason | None:
        """A far lead needs a second message. `own` is this agent's count. None reaches `end`."""
        clock, last = int(packet.arrays["clock"]), self._claims.get(packet.sender)
        lead, name = clock - max(own, self.heard), uav_name(packet.sender)
        claim = _SaidCount(packet.start_id, packet.round, clock, was_ahead=lead > IN_STEP)
        self._claims[packet.sender] = claim
        subject, unknown = f"rounds of {name}", np.maximum(versions - self._versions, 0)
        unknown[self._agent] = max(0, versions[self._agent] - own)
        is_new_here = not self._versions.any()
        is_possible = clock < end and (is_new_here or lead <= unknown.sum() + IN_STEP)
        if not claim.was_ahead:
            if last and last.is_false:
                self._say(Notice(subject, f"{name} is in step again."))
            elif last and last.was_held and last.clock > clock + IN_STEP:
                self._say(Notice(subject, f"Ignored one message that claimed round {last.clock}."))
        elif not (last and _goes_on(last, claim)):
            claim.was_held = True
            claim.is_false = bool(last and last.is_false and last.start_id == claim.start_id)
            return DropReason.STALE if is_possible else DropReason.VALUE
        elif last.is_false or not is_possible:
            claim.is_false = True
            if not last.is_false:
                text = f"{name} has leapt {lead} rounds that no UAV has run. It is not followed."
                self._say(Notice(subject, text, is_fault=True))
            return None
        elif is_new_here and lead > WORTH_SAYING:
            self._say(Notice("rounds", f"Caught up with {name}, from round {own} to {clock}."))
        self._versions = np.maximum(self._versions, versions)
        self.believe(packet)
        return None


def _goes_on(last: _SaidCount, claim: _SaidCount) -> bool:
    rounds, counted = claim.round - last.round, claim.clock - last.clock
    is_later = claim.start_id == last.start_id and rounds > 0 and counted > 0
    return is_later and (last.was_ahead or counted <= rounds + IN_STEP)
