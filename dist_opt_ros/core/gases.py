"""Gases by name, and concentrations as mass."""

from dataclasses import dataclass
from typing import Any

from dist_opt_ros.errors import SettingError, suggestion
from .keys import TEXT, key, number, positive

GASES: dict[str, tuple[Any, ...]] = {
    "ch4": (16.043, "methane"),
    "co2": (44.009, "carbon dioxide"),
    "co": (28.010, "carbon monoxide"),
    "so2": (64.066, "sulfur dioxide", "sulphur dioxide"),
    "h2s": (34.081, "hydrogen sulfide", "hydrogen sulphide"),
    "nh3": (17.031, "ammonia"),
    "n2o": (44.013, "nitrous oxide"),
    "no2": (46.006, "nitrogen dioxide"),
    "h2": (2.016, "hydrogen"),
    "sf6": (146.055, "sulfur hexafluoride"),
    "c2h2": (26.038, "acetylene"),
    "c2h6": (30.070, "ethane"),
    "c3h8": (44.097, "propane"),
    "c2h5oh": (46.069, "ethanol"),
    "hcho": (30.026, "formaldehyde"),
}
"""By formula: g/mol, and its names."""
GAS_CONSTANT = 8.314462618
MG_PER_SECOND = 1e6 / 3600
"""In 1 kg/h."""


@dataclass(frozen=True)
class GasSettings:
    """The keys that turn a share of the air into a mass."""

    gas: str | None = key(None, TEXT)
    """A name or formula. Null is methane, or a log's only gas."""
    molar_mass: float | None = key(None, positive(1e3))
    """g/mol. Null is that of `gas`."""
    temperature: float = key(15.0, number(-80, 60))
    """Of the air, °C. It turns ppm into mass."""
    pressure: float = key(1013.25, number(300, 1100))
    """Of the air, hPa."""


def spellings(gas: str) -> list[str]:
    """The formula, then the names. An unknown gas has only the one given."""
    gas = " ".join(gas.casefold().replace("_", " ").split())
    known = ([formula, *names] for formula, (_, *names) in GASES.items())
    return next((names for names in known if gas in names), [gas])


def molar_mass(settings: GasSettings) -> float:
    """In g/mol."""
    formula = spellings(settings.gas or "ch4")[0]
    if not settings.molar_mass and formula not in GASES:
        raise SettingError(
            "leaks.gas",
            f"the molar mass of '{settings.gas}' is not known. Give it with --molar-mass "
            f"(leaks.molar_mass). {suggestion(formula, GASES)}",
        )
    return settings.molar_mass or GASES[formula][0]


def ppm_as_mass(settings: GasSettings) -> float:
    """mg/m³ in 1 ppm, by the ideal gas law."""
    moles = 100 * settings.pressure / (GAS_CONSTANT * (settings.temperature + 273.15))
    return moles * molar_mass(settings) / 1000


CLASSES = ["a", "b", "c", "d", "e", "f"]
"""Pasquill's stability classes, from the most turbulent air to the least."""
