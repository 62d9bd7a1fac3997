"""What a method declares in the catalogue, and what it tells its host as it runs."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from dist_opt_ros.core import Array, Network, Program
from dist_opt_ros.errors import SettingError, suggestion

Share = Annotated[float, 1.0]
"""An option from 0 to 1."""
StepRule = Callable[[float, Network], float]
"""A step, from the steepest local curvature L (the swarm's mean being 1) and the network."""
Function = TypeVar("Function", bound=Callable[..., Program[None]])


@dataclass(frozen=True)
class Estimate:
    """The answers so far, `x` (agents, unknowns), yielded once an iteration. It sends nothing."""

    x: Array
    slope: Array | None = None
    """A subgradient of its whole local cost at `x`, for the asynchronous stop test."""


class Verdict(Exception):
    """Ends a method. It rests on values that all agents share, so all raise it in one round."""

    def __init__(self, status: str, reason: str = "") -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


class Need(Enum):
    """What a method needs of the problem or the network."""

    COST = "a cost to minimise"
    VALUES = "a consensus problem"
    SAMPLED = "a robust problem"
    MINMAX = "a minmax problem"
    ATTACKED = "a consensus problem with an attack section"
    TWO_STAGE = "a two-stage problem"
    DISPATCH = "a dispatch problem"
    WIND_FARM = "a wind farm"
    FORMATION = "a formation"
    ATTACK = "an attack section"
    ROVING_ATTACK = "an attack that holds no UAV for half of the time"
    STEADY = "values that do not change"
    SMOOTH = "a smooth cost"
    PROX = "a smooth cost or a prox"
    UNCONSTRAINED = "no constraints or l1"
    SHARED_SET = "no private sets"
    DOUBLY_STOCHASTIC = "doubly stochastic weights"
    SYMMETRIC = "an undirected graph with symmetric weights"
    UNDIRECTED = "an undirected graph"
    TREE = "a tree"
    STATIC = "links that are always up"
    SMALL_FLEET = "at most 1,000 UAVs"
    LOSSLESS = "lossless links in lockstep"


KINDS = frozenset(list(Need)[: list(Need).index(Need.ATTACK)])
"""Those before `ATTACK` are kinds of problem. Every method needs one of them."""


class FaultTolerance(Enum):
    """What a method survives. One that survives anything uses `Tell` alone."""

    NOTHING, LOSS, CHANGE = range(3)


class Rate(Enum):
    """How the error falls, and the tolerance that is within reach at that pace."""

    FINITE = "finite", 1e-8
    QUADRATIC = "quadratic", 1e-8
    LINEAR = "linear", 1e-8
    ACCELERATED = "1/k²", 1e-4
    HARMONIC = "about 1/k", 1e-3
    ROOT = "about 1/√k", 1e-2
    GAP = "to a proven gap", 1e-6
    BIASED = "to a neighbourhood", 1e-8

    def __init__(self, label: str, tolerance: float) -> None:
        self.label, self.tolerance = label, tolerance


@dataclass(frozen=True)
class Method:
    """`function` is given those of `problem`, `values`, `agents`, `step`, `tolerance` and `scaling`
    that it names. Its keyword-only parameters are its options, less those that are `fixed`.
    """

    name: str
    function: Callable[..., Program[Any]]
    summary: str
    needs: tuple[Need, ...]
    rate: Rate = Rate.LINEAR
    step: StepRule | None = None
    fixed: Mapping[str, Any] = field(default_factory=dict)
    finds: str = "mean"
    """Of a consensus problem's values: their `mean`, `sum`, `max`, `min`, or any `agreement`."""
    bears: FaultTolerance = FaultTolerance.NOTHING
    uses_spectrum: bool = True
    """If not, discovery is spared its dearest part."""

    def __post_init__(self) -> None:
        if self.bears is FaultTolerance.NOTHING and Need.LOSSLESS not in self.needs:
            object.__setattr__(self, "needs", (*self.needs, Need.LOSSLESS))

    @property
    def kind(self) -> Need:
        return next(need for need in self.needs if need in KINDS)

    @property
    def stops_itself(self) -> bool:
        return self.rate is Rate.FINITE or "tolerance" in self._parameters

    @property
    def takes_step(self) -> bool:
        return "step" in self._parameters

    @property
    def options(self) -> dict[str, Any]:
        """Their names and defaults."""
        return {
            name: parameter.default
            for name, parameter in self._parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY and name not in self.fixed
        }

    def start(self, options: Mapping[str, Any], **offered: Any) -> Program[Any]:
        wanted = {name: value for name, value in offered.items() if name in self._parameters}
        return self.function(**wanted, **self.fixed, **options)

    def check_options(self, options: Mapping[str, Any]) -> None:
        hints = get_type_hints(self.function, include_extras=True)
        for name, value in options.items():
            key = f"method.options.{name}"
            if name not in self.options:
                hint = suggestion(name, self.options) if self.options else "Leave it out."
                raise SettingError(key, f"{self.name} has no such option. {hint}")
            unset = value is None and self.options[name] is None
            if not unset and (due := _fault(hints.get(name), value)):
                raise SettingError(key, f"must be {due}, not {value!r}.")

    @property
    def _parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters


def method(
    *, needs: Iterable[Need], step: StepRule | None = None
) -> Callable[[Function], Function]:
    """Declare a generator of your own as a method, so that `method.name` can be it.

    Args:
        needs: what it needs. A problem or a network that lacks any of it is refused.
        step: the step when the user gives none, from L and the network.
    """
    return partial(_declare, needs=tuple(needs), step=step)


def _declare(function: Function, needs: tuple[Need, ...], step: StepRule | None) -> Function:
    needs = needs if Need.VALUES in needs else (Need.COST, *needs)
    vars(function)["entry"] = Method(function.__name__, function, "", needs, step=step)
    return function


def _fault(hint: Any, value: Any) -> str | None:
    """What an option should have been, if `value` does not fit its annotation."""
    if type(None) in get_args(hint):
        hint = get_args(hint)[0]
    if get_origin(hint) is Literal:
        return None if value in get_args(hint) else f"one of {', '.join(get_args(hint))}"
    if hint is bool:
        return None if isinstance(value, bool) else "true or false"
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if hint is int:
        fits = is_number and isinstance(value, int) and 1 <= value <= 10**6
        return None if fits else "a whole number from 1 to 1,000,000"
    if hint is float:
        return None if is_number and 0 < value <= 1e100 else "a number above 0"
    if hint == Share:
        return None if is_number and 0 <= value <= 1 else "a number from 0 to 1"
    return None
