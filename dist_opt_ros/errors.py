"""The two ways in which a run goes wrong."""

import signal
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, table or option cannot be used. The message names the place and the fix."""


class SettingError(InputError):
    """A scenario key is at fault. Whoever knows where the key was set adds that to the message."""

    def __init__(self, key: str, fault: str) -> None:
        super().__init__(key, fault)
        self.key, self.fault = key, fault

    def __str__(self) -> str:
        return f"{self.key}: {self.fault}"


class RunError(RuntimeError):
    """A run that had started cannot go on."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the choice closest to `word`, or else all of them."""
    known = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(str(word).casefold(), known, n=1):
        return f"Did you mean '{known[close[0]]}'?"
    names = list(known.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def describe_exit(label: str, code: int) -> str:
    """How the process `label` ended, from its exit `code`."""
    if code < 0:
        return f"{label} was ended by signal {-code} ({signal.strsignal(-code)})."
    return f"{label} exited with status {code}."
