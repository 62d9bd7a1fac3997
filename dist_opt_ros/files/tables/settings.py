"""The scenario section for users' tables."""

from dataclasses import dataclass

from dist_opt_ros.core.keys import key, one_of


@dataclass(frozen=True)
class TableSettings:
    decimal: str = key(
        "auto",
        one_of("auto", "point", "comma"),
        "The decimal mark, for a table in which every number could be read both ways.",
    )
