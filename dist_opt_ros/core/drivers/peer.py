"""One agent's program, in lockstep with the messages that it is given.

A ROS node wraps one `Peer`, and the event driver connects many in one process.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dist_opt_ros.core.arrays import Array
from dist_opt_ros.core.network.neighbourhood import Neighbourhood
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import Program, Request, round_by_round
from .endpoint import DropReason, Endpoint, Packet

NOT_YET = object()
"""What a host answers while an input is still on its way. It will be asked again."""


class Peer(Endpoint):
    """Runs one agent in lockstep. NaN is let in, so all learn of divergence in the same round."""

    def __init__(
        self,
        program: Program[Any],
        network: Network,
        agent: int,
        send: Callable[[Packet], None],
        serve: Callable[[Any], Any],
        fleet: int = 0,
    ) -> None:
        super().__init__(network, agent, send, serve, fleet)
        self._program = round_by_round(program)
        self._neighbourhood = Neighbourhood(network.only(agent))
        self._degree = network.graph.degree.astype(int).tolist()
        # On a directed graph a sender can be ahead by as many rounds as the way back is long.
        self._max_lead = network.diameter
        self._inbox: dict[int, dict[int, list[Array]]] = {}
        self._start_ids: dict[int, int] = {}
        self._request: Any = None

    def silent_neighbours(self) -> list[int]:
        """Those whose message the current round still lacks."""
        if not isinstance(self._request, Request):
            return []
        return [j for j in self.neighbours if j not in self._inbox[self.round]]

    def advance(self) -> bool:
        """Answer one request. False when the program has to wait, or has ended."""
        if self.done:
            return False
        answer = self._answer()
        if answer is NOT_YET:
            return False
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                self._request = self._program.send(answer)
        except StopIteration as stop:
            self.done, self.result, self._request = True, stop.value, None
        if isinstance(self._request, Request):
            own = [np.array(array, dtype=float) for array in self._request.arrays]
            early = self._inbox.pop(self.round, {})
            fitting = {j: arrays for j, arrays in early.items() if self._fits(j, arrays)}
            if misfits := len(early) - len(fitting):
                self.traffic.dropped[DropReason.SIZE] += misfits
            self._inbox[self.round] = fitting | {self.agent: own}
            self._transmit({f"array{i}": array for i, array in enumerate(own)})
        return True

    def _let_in(self, packet: Packet) -> DropReason | None:
        sender, arrays = packet.sender, list(packet.arrays.values())
        due = self.round <= packet.round <= self.round + self._max_lead
        if not due or sender in self._inbox.get(packet.round, ()):
            return DropReason.STALE
        is_awaited = packet.round == self.round and isinstance(self._request, Request)
        if is_awaited and not self._fits(sender, arrays):
            return DropReason.SIZE
        if self._start_ids.setdefault(sender, packet.start_id) != packet.start_id:
            return DropReason.STALE
        self._inbox.setdefault(packet.round, {})[sender] = arrays
        self.traffic.received[sender] += 1
        return None

    def _fits(self, sender: int, arrays: list[Array]) -> bool:
        return [array.shape for array in arrays] == self._request.shapes(self._degree[sender])

    def _answer(self) -> Any:
        if self._request is None:
            return None
        if not isinstance(self._request, Request):
            return self._serve(self._request)
        if self.silent_neighbours():
            return NOT_YET
        heard = self._inbox.pop(self.round)
        self.round += 1
        messages = (heard[sender] for sender in self._neighbourhood.senders.tolist())
        sent = [np.concatenate(arrays) for arrays in zip(*messages, strict=True)]
        return self._request.answer(self._neighbourhood, sent)
