"""Attacks on outgoing messages, and ways to withstand them (Du 2021, 4.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations
from math import ceil, comb
from typing import Any

import numpy as np
import scipy
from scipy.sparse import bmat, bsr_matrix, csr_matrix

from dist_opt_ros.core import Agents, Array, Mix, Network, Program, random_stream, uav_name
from dist_opt_ros.core.hosting import Compute
from dist_opt_ros.core.keys import MAX_FLEET, UAV, VECTOR, integer, key, list_of, one_of
from dist_opt_ros.core.requests import News, Tell
from dist_opt_ros.core.wording import counted
from dist_opt_ros.errors import SettingError

MAX_SUBSETS = 500
Corrupt = Callable[[Array], Array]
Combine = Callable[[Array, Corrupt], Program[Array]]
"""From the agents' states, and what an attacker makes of each message, to their next states."""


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


class Attack:
    """What a simulated attacker makes of the messages of the UAVs in its hands."""

    def __init__(self, settings: AttackSettings | None, agents: Agents, unknowns: int) -> None:
        """The first `unknowns` of a state are x."""
        self._unknowns = unknowns
        self._settings, self._agents, self._round = settings, agents, -1
        self._random = random_stream(agents.network.seed, "attack")

    def corrupt(self, states: Array) -> Array:
        """Called once a round."""
        settings, size = self._settings, self._agents.network.size
        if not settings or settings.kind == "none":
            return states
        self._round += 1
        victims = np.array(settings.uavs or range(size))
        seized = np.roll(victims, -self._round * settings.at_once)[: settings.at_once]
        goal = np.zeros(states.shape[1])
        goal[: self._unknowns] = settings.target
        noise = self._random.normal(size=(size, len(goal)))[self._agents.ids]
        lie = {
            "constant": goal,
            "random": states + np.linalg.norm(goal) * noise,
            "drifting": states + goal * self._round / 100,
            # Ever smaller lies towards one point stay among the honest values, and pass for them.
            "colluding": states + (goal - states) / (1 + self._round),
        }[settings.kind]
        return np.where(np.isin(self._agents.ids, seized)[:, None], lie, states)


def trusting(agents: Agents) -> Combine:
    """The plain mean of an agent's own state and of what it hears."""
    graphs, loops = agents.network.schedule(), agents.network.links.loop

    def combine(states: Array, corrupt: Corrupt) -> Program[Array]:
        pull = next(graphs).pull
        heard = yield Mix(corrupt(states), weights=pull * ~loops)
        return heard + agents.own(pull[loops]) * states

    return combine


def voting(agents: Agents, copies: int) -> Combine:
    """The plain mean, after each state is sent `copies` times and most copies decide."""
    shares = 1 + agents.own(agents.network.graph.degree)

    def combine(states: Array, corrupt: Corrupt) -> Program[Array]:
        heard = []
        for _ in range(copies):
            news: News = yield Tell(corrupt(states))
            heard.append(np.nan_to_num(news.arrays[0]))
        return (states + agents.total(np.median(heard, axis=0))) / shares

    return combine


def copies_to_outvote(attack: AttackSettings, size: int) -> int | None:
    """The fewest rounds in a row of which no UAV is attacked in half or more, if there are such."""
    share = attack.at_once / len(attack.uavs or range(size))
    return next((n for n in range(3, 100, 2) if 2 * ceil(n * share) < n), None)


def resilient(agents: Agents, attackers: int) -> Combine:
    """A point in the hull of the honest states, whichever `attackers` of the neighbours lie."""

    def each(states: Array, heard: Array) -> Array:
        rows = enumerate(states)
        return np.array(
            [resilient_combination(own, heard[agents.holder == i], attackers) for i, own in rows]
        )

    def combine(states: Array, corrupt: Corrupt) -> Program[Array]:
        news: News = yield Tell(corrupt(states))
        return (yield Compute(partial(each, states, news.arrays[0])))

    return combine


def resilient_combination(own: Array, heard: Array, attackers: int) -> Array:
    """The z that every subset of all but `attackers` neighbours, with the agent itself, can make up
    with the largest least weight κ (eq. 4.6).

    As printed, the solver fails near consensus and beside a far outlier. So offsets from the own
    state are cut to a few times their median, which keeps them in the hull, and then whitened.
    """
    offsets = np.where((np.abs(heard - own) < 1e150).all(axis=1, keepdims=True), heard - own, 0.0)
    lengths = np.linalg.norm(offsets, axis=1)
    if not (reach := 3 * np.median(lengths)) > 1e-14 * np.linalg.norm(own):
        return own
    offsets *= np.minimum(1, reach / np.maximum(lengths, 1e-300))[:, None]
    points, sizes, axes = np.linalg.svd(offsets, full_matrices=False)
    rank = int(np.count_nonzero(sizes > 1e-7 * sizes[0]))
    points, subsets = np.vstack([np.zeros(rank), points[:, :rank]]), _subsets(len(heard), attackers)

    # The variables are z, κ, and each subset's weights less κ.
    blocks = np.concatenate([points[subsets], np.ones((*subsets.shape, 1))], axis=2).swapaxes(1, 2)
    minus_z = np.tile(-np.eye(rank + 1, rank), (len(subsets), 1))
    shared = np.column_stack([minus_z, blocks.sum(axis=2).ravel()])
    weights = bsr_matrix((blocks, np.arange(len(subsets)), np.arange(len(subsets) + 1)))
    result = scipy.optimize.linprog(
        -np.eye(1, rank + 1 + subsets.size, rank)[0],
        A_eq=bmat([[csr_matrix(shared), weights]]),
        b_eq=np.tile(np.eye(rank + 1)[-1], len(subsets)),
        bounds=[(None, None)] * rank + [(0, None)] * (1 + subsets.size),
        method="highs",
    )
    return own + result.x[:rank] * sizes[:rank] @ axes[:rank] if result.success else own


def check_degrees(network: Network, state_size: int, attackers: int) -> None:
    """Below this degree, an agent may be left with nothing safe but its own state (Du, 4.3.2)."""
    needed, degrees = (state_size + 1) * (attackers + 1) - 1, network.graph.degree.astype(int)
    if degrees.min() < needed:
        raise SettingError(
            "network.graph",
            f"to withstand {counted(attackers, 'attacker')}, every UAV must hear {needed} "
            f"others, but {uav_name(int(degrees.argmin()))} hears {degrees.min()}. "
            "Add links or UAVs, or lower attack.at_once.",
        )
    if (subsets := comb(degrees.max(), attackers)) > MAX_SUBSETS:
        raise SettingError(
            "attack.at_once",
            f"with {degrees.max()} neighbours it makes {subsets:,} subsets, past the limit of "
            f"{MAX_SUBSETS}. Lower it, or use fewer links.",
        )


@cache
def _subsets(neighbours: int, attackers: int) -> Array:
    """Rows of points, of which the number 0 is the agent itself."""
    return np.array(
        [(0, *rest) for rest in combinations(range(1, neighbours + 1), neighbours - attackers)]
    )
