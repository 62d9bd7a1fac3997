"""Phrases and table cells for results."""

from typing import Any


def status_after(figures: dict[str, Any], unit: str) -> str:
    """Such as "converged after 3 rounds", for the `unit` "round"."""
    status, count = figures["status"].replace("not_converged", "did not converge"), f"{unit}s"
    return f"{status} after {counted(figures[count], unit)}" if count in figures else status


def counted(count: int, noun: str) -> str:
    """Such as "1 leak" or "1,000 leaks"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def formatted(value: float | None, form: str) -> str:
    """A table's cell. What is unknown is a dash."""
    return "-" if value is None else format(value, form)
