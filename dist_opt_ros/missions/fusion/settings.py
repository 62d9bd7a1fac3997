"""The scenario section of sensor fusion."""

from dataclasses import dataclass

from dist_opt_ros.core.keys import COLUMN, TEXT, integer, key, list_of, one_of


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
