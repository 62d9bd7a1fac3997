"""Each UAV has one sensor: a live one, a number in a topic, or a column of a table."""

from functools import cached_property
from typing import Any

from dist_opt_ros.core import Agents, Array, Handlers, Input, Messages, Program, Trace
from dist_opt_ros.core.clocks.live import TopicField
from dist_opt_ros.core.keys import check_limit, limit_numbers, section
from dist_opt_ros.core.settings import SignalSettings
from dist_opt_ros.core.streams import NextWindow, Read, Stream, Window, windows
from dist_opt_ros.core.task import Retention, Task, Topic
from dist_opt_ros.errors import SettingError
from dist_opt_ros.files.tables.sensors import SensorTable, read_sensors
from dist_opt_ros.files.tables.table import TableSettings
from .async_program import AsyncFusion
from .program import fuse
from .settings import FusionSettings
from .topic_average import TopicAverage

MAX_LIVE_WINDOW = 10_000


def _fused(new: Messages, trace: Trace) -> Any:
    (fused,) = trace.values
    return new.samples(new.sample_times(trace.index, len(fused)), fused)


FUSION_TOPICS = [
    Topic("fused", "fused", _fused, depth=10),
    Topic("weight", "weight", lambda new, trace: new.number(trace.values[0]), "std_msgs/Float64"),
]


class FusionTask(Task):
    name, node, started_by = "fusion", "data_fusion_node", "fusion"
    evaluator, unit = "evaluation:FusionEvaluator", "samples"
    bears_faults = True
    retention = {"fused": Retention(agents=8)}

    fusion: FusionSettings = section(FusionSettings, optional=True)
    signal: SignalSettings
    tables: TableSettings

    @cached_property
    def stream(self) -> Stream | None:
        """Of live readings: one a scan in flight, else the whole signal."""
        if self.fusion.data is not None or self.fusion.topic:
            return None
        samples, period, window = self.signal.samples, 1 / self.signal.rate, 2500
        if self.scans:
            samples, period = self.scans.steps, self.scans.period
            window = 50 if self.fusion.method == "max_snr" else 1
        window = min(self.fusion.window or window, samples)
        return Stream(samples, period, window, "fused", self.fusion.clocks == "shared")

    @cached_property
    def field(self) -> TopicField | None:
        """Of the user's own topic."""
        if not (topic := self.fusion.topic):
            return None
        topics = [topic] * self.fleet.size if isinstance(topic, str) else topic
        return TopicField(tuple(topics), self.fusion.field, self.fusion.clocks == "shared")

    @cached_property
    def table(self) -> SensorTable:
        assert self.fusion.data
        return read_sensors(self.fusion.data, self.fusion.ignore or (), self.tables.decimal)

    @cached_property
    def reads(self) -> list[Read]:
        if self.stream:
            return self.stream.reads
        sensors, samples = self.table.readings.shape
        if sensors != self.fleet.size:
            fault = f"is {self.fleet.size}, but the table has {sensors} sensors"
            raise SettingError(
                "fleet.size", f"{fault}, and each gets one UAV. Leave fleet.size out."
            )
        return windows(samples, self.fusion.window or samples)

    def implied_keys(self) -> dict[str, Any]:
        """Real sensors fall silent, which only asynchronous links bear."""
        if not self.fusion.topic:
            return {}
        if self.network.mode == "lockstep":
            raise SettingError("network.mode", "fusion.topic needs async. Leave this out.")
        return {"fusion.method": "average", "network.mode": "async"}

    def implied_size(self) -> int | None:
        return len(self.table.names) if self.fusion.data is not None else None

    def per_uav(self) -> dict[str, Any]:
        if self.fusion.topic:
            return {"fusion.topic": self.fusion.topic}
        return {"signal.sensors": self.signal.sensors} if self.stream else {}

    def check(self) -> None:
        if self.fusion.method == "calibration":
            raise SettingError("fusion.method", "calibration needs problem.kind: leaks.")
        window = self.stream.window if self.stream else self.fusion.window
        if self.fusion.method == "max_snr" and window and window < 3:
            raise SettingError("fusion.window", "max_snr needs 3 samples or more in a window.")
        if self.stream:
            check_limit("fusion.window", self.stream.window, MAX_LIVE_WINDOW, "live samples")
            limit_numbers("fleet.size", "UAVs x samples", self.fleet.size * self.stream.samples)

    def check_simulation(self) -> None:
        if self.field:
            raise SettingError(
                "fusion.topic",
                "is read from your own drivers, which a simulation does not have. Start each UAV "
                "with uav.launch.py or data_fusion_node, or add --set fusion=null to simulate "
                "the other tasks.",
            )

    def preflight(self, agents: Agents) -> None:
        if self.field:
            return
        kept = sum(read.stop - read.start for read in self.reads[:8])
        if self.asynchronous:  # every UAV holds a copy of what is relayed
            limit_numbers(
                "fusion.window", "UAVs² x samples of 8 windows", self.fleet.size**2 * kept
            )
        elif not agents.network.doubly_stochastic:
            fault = "fusion needs doubly stochastic weights. Use auto."
            raise SettingError("network.weights", fault)

    def program(self, agents: Agents) -> Program[Any]:
        if self.field:
            return TopicAverage(self.field, agents, self.rate).run()
        if self.asynchronous:
            return AsyncFusion(self.fusion, agents, self.reads, self.rate).run()
        return fuse(self.fusion, agents, self.reads)

    def inputs(self) -> list[Input]:
        return [own for own in (self.stream, self.field) if own]

    def handlers(self, agents: Agents) -> Handlers:
        """A table's readings come from the agents' own columns."""

        def read(request: Read) -> Array:
            return self.table.readings[agents.ids, request.start : request.stop]

        def next_window(request: NextWindow) -> Window | None:
            if (number := request.number) >= len(self.reads):
                return None
            return Window(number, self.reads[number], read(self.reads[number])[0])

        return {} if self.inputs() else {Read: read, NextWindow: next_window}

    def topics(self) -> list[Topic]:
        return FUSION_TOPICS

    def progress(self, trace: Trace) -> tuple[int, int | None] | None:
        if trace.kind != "fused":
            return None
        return trace.index + trace.values.shape[1], None if self.field else self.reads[-1].stop

    @property
    def rate(self) -> float:
        """A topic's readings do not follow the scans."""
        return (self.network.rate or 20.0) if self.fusion.topic else super().rate

    @property
    def max_rounds(self) -> int:
        return 10**12 if self.field else self.fusion.max_rounds

    @property
    def may_end_apart(self) -> bool:
        return self.fusion.data is None
