"""Each UAV finds a peak of the field, and stays on it."""

from contextlib import suppress

from dist_opt_ros.core import Agents, Input, Outcome, Program
from dist_opt_ros.errors import SettingError
from dist_opt_ros.flight.scans import Scanner
from .baselines import adasearch, doss, lawnmower
from .belief import Belief, KalmanBelief
from .search_task import SearchTask
from .seeking import extremum_seeking
from .uav import MissionOver, Uav
from .ucb import ucb

STRATEGIES = {
    "ucb": ucb,
    "extremum_seeking": extremum_seeking,
    "doss": doss,
    "survey": lawnmower,
    "adasearch": adasearch,
}


class TrackingTask(SearchTask):
    evaluator = "evaluation:TrackingEvaluator"

    @property
    def shared_readings(self) -> int:
        return len(self.flight.area.grid.disc(self.sensor.radius))

    def check(self) -> None:
        super().check()
        mixes = self.tracking.strategy == "extremum_seeking" and self.tracking.consensus_gain
        if mixes and self.asynchronous:
            raise SettingError(
                "tracking.strategy",
                "extremum_seeking needs lossless links in lockstep. "
                "Use ucb, or set tracking.consensus_gain to 0.",
            )

    def inputs(self) -> list[Input]:
        return [Scanner()]

    def program(self, agents: Agents) -> Program[Outcome]:
        strategy = self.tracking.strategy
        same_map = strategy in ("doss", "adasearch")  # they want it on every UAV at every step
        sharing = self.sharing(agents, hops=agents.network.diameter if same_map else 1)
        model = KalmanBelief if same_map else Belief
        belief = model(self.tracking, self.flight.area.grid, self.sensor.noise)
        uav = Uav(int(agents.ids[0]), self.flight, self.sensor, belief, sharing)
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
