"""The scenario section of sensor fusion."""

import re
from dataclasses import dataclass

from dist_opt_ros.core.keys import COLUMN, TEXT, either, integer, key, list_of, one_of
from dist_opt_ros.errors import SettingError

_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_PATH = re.compile(r"[A-Za-z]\w*(\[\d+\])?(\.[A-Za-z]\w*(\[\d+\])?)*", re.ASCII)


@dataclass(frozen=True)
class FusionSettings:
    """The section `fusion`."""

    method: str = key("max_snr", one_of("max_snr", "average", "dynamic_average", "calibration"))
    """How readings are merged. `calibration` is for a survey of leaks."""
    data: str | None = key(None, TEXT, is_path=True)
    """A table with one column per sensor. Null takes live readings."""
    ignore: list[str | int] | None = key(None, list_of(COLUMN, 0))
    """Columns to leave out."""
    window: int | None = key(None, integer(1, 10**7))
    """Samples fused at a time. Null: a whole table, 2500 live, or in flight 1 (`max_snr`: 50)."""
    iteration: str = key("lanczos", one_of("lanczos", "power"))
    """`max_snr`: `power` is Du's iteration; `lanczos` gets the same weights in fewer rounds."""
    max_rounds: int = key(200_000, integer(1, 10**9))
    """Rounds per window before giving up."""
    topic: str | list[str] | None = key(None, either(TEXT, list_of(TEXT)), is_added=True)
    """A ROS topic of any type to average, or one per UAV. A relative name is under `/uavN/`."""
    field: str | None = key(None, TEXT, is_added=True)
    """The number in it, such as `vector.x` or `data[2]`. Null takes its one obvious number."""
    clocks: str | None = key(None, one_of("estimated", "shared"), is_added=True)
    """`shared` trusts that live readings are stamped by one clock. Null is `estimated`."""

    def __post_init__(self) -> None:
        if self.field is not None and self.topic is None:
            raise SettingError("fusion.field", "needs fusion.topic, the topic that has it.")
        if self.field is not None and not _PATH.fullmatch(self.field):
            fault = f"'{self.field}' is no field's name. Write it like vector.x or data[2]."
            raise SettingError("fusion.field", fault)
        if self.topic is None:
            return
        for name in [self.topic] if isinstance(self.topic, str) else self.topic:
            if not _TOPIC.fullmatch(name):
                fault = f"'{name}' is no topic's name. Write it like sensor/temp or /sensor/temp."
                raise SettingError("fusion.topic", fault)
        for name in ("data", "ignore", "window"):
            if getattr(self, name) is not None:
                raise SettingError(f"fusion.{name}", "has no meaning with fusion.topic. Remove it.")
        if self.method in ("calibration", "dynamic_average"):
            fault = f"gives the plain average, not {self.method}. Drop it or fusion.method."
            raise SettingError("fusion.topic", fault)
