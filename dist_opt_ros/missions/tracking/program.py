"""The whole program of a `source_tracking_node`."""

from contextlib import suppress

from dist_opt_ros.core.network.topology import Agents
from dist_opt_ros.core.reports import Outcome
from dist_opt_ros.core.requests import Program
from dist_opt_ros.missions.tracking.adasearch import adasearch
from dist_opt_ros.missions.tracking.belief import Belief, KalmanBelief
from dist_opt_ros.missions.tracking.doss import doss
from dist_opt_ros.missions.tracking.lawnmower import survey
from dist_opt_ros.missions.tracking.seeking import extremum_seeking
from dist_opt_ros.missions.tracking.sharing import AsyncSharing, LockstepSharing
from dist_opt_ros.missions.tracking.uav import MissionOver, Uav
from dist_opt_ros.missions.tracking.ucb import ucb
from dist_opt_ros.scenario.scenario import Scenario

STRATEGIES = {
    strategy.__name__: strategy for strategy in (ucb, extremum_seeking, doss, survey, adasearch)
}


def track(scenario: Scenario, agents: Agents) -> Program[Outcome]:
    """Fly one UAV's mission. UAVs branch differently, so they cannot share a stacked program."""
    assert scenario.tracking
    strategy = scenario.tracking.strategy
    same_map = strategy in ("doss", "adasearch")  # they want it on every UAV at every step
    sharing = (
        AsyncSharing(scenario, agents)
        if scenario.asynchronous
        else LockstepSharing(scenario, agents, hops=agents.network.diameter if same_map else 1)
    )
    uav = Uav(scenario, agents, (KalmanBelief if same_map else Belief)(scenario), sharing)
    yield from uav.scan()
    with suppress(MissionOver):
        yield from STRATEGIES[strategy](uav)

    sources = [
        {"east": float(source.point[0]), "north": float(source.point[1]), "peak": source.height}
        for source in uav.sources()
    ]
    own = {"position": uav.position.tolist(), "mode": uav.mode.name.lower(), "sources": sources}
    common = {"strategy": strategy, "steps": uav.step + 1}
    return Outcome("finished", common, {key: [value] for key, value in own.items()})
