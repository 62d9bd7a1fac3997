"""Matching methods to a problem and a network."""

from dist_opt_ros.core import Network
from dist_opt_ros.core.keys import check_limit
from dist_opt_ros.core.network.weight_design import check_size
from dist_opt_ros.errors import SettingError, suggestion
from . import discovery
from .entry import Method, Need, Rate
from .settings import MethodSettings


def choose(
    settings: MethodSettings,
    methods: list[Method],
    given: set[Need],
    network: Network,
    own: Method | None,
) -> Method:
    """A user's `own` method, the one that `settings` names, or for `auto` the first valid one."""
    named = {method.name: method for method in methods}
    if not own and settings.name not in ("auto", *named):
        hint = suggestion(settings.name, ["auto", *named])
        raise SettingError("method.name", f"there is no method '{settings.name}'. {hint}")
    if network.settings.discover:
        check_limit("network.discover", network.size, discovery.MAX_FLEET, "UAVs. Leave it out")

    given, method = given | _of_network(network), own or named.get(settings.name)
    of_kind = [other for other in methods if other.kind in given]
    valid = [
        other
        for other in of_kind
        if given.issuperset(other.needs)
        and other.finds == (method.finds if method else "mean")
        and (other.rate is not Rate.BIASED or len(of_kind) == 1)
    ]
    valid = [other for other in valid if other.takes_step and settings.step] or valid
    instead = f"Use {valid[0].name}." if valid else _nearest(of_kind, given)
    if not method and not valid:
        raise SettingError("method.name", f"no method suits this problem and network. {instead}")
    if not method and settings.options:
        raise SettingError("method.options", "belong to one method. Give its method.name.")

    method = method or valid[0]
    if method.kind not in given:
        raise SettingError("method.name", f"{method.name} needs {method.kind.value}. {instead}")
    if settings.despite_loss and method.kind in (Need.COST, Need.VALUES):
        given.add(Need.LOSSLESS)
    if unmet := [need.value for need in method.needs if need not in given]:
        if unmet == [Need.LOSSLESS.value] and network.settings.loss and method.kind is Need.COST:
            instead += " To study what loss does to it, set method.despite_loss=true."
        raise SettingError("method.name", f"{method.name} needs {' and '.join(unmet)}. {instead}")
    if settings.step and not method.takes_step:
        raise SettingError("method.step", f"{method.name} takes no step size. Leave it out.")
    if own and not settings.step and method.takes_step and not method.step:
        raise SettingError("method.step", f"is missing, and {method.name} has no rule for it.")
    method.check_options(options := settings.options or {})
    if options.get("optimise") and not own:
        check_size(network.links, "method.options.optimise")
    return method


def _nearest(of_kind: list[Method], given: set[Need]) -> str:
    nearest = min(of_kind, key=lambda method: len(set(method.needs) - given))
    unmet = " and ".join(need.value for need in nearest.needs if need not in given)
    return f"{nearest.name} would work with {unmet}." if unmet else f"{nearest.name} works here."


def _of_network(network: Network) -> set[Need]:
    holds = {
        Need.DOUBLY_STOCHASTIC: network.doubly_stochastic,
        Need.SYMMETRIC: network.symmetric,
        Need.UNDIRECTED: not network.directed,
        Need.TREE: not network.directed and len(network.links.edges) == network.size - 1,
        Need.STATIC: not network.varying,
        Need.SMALL_FLEET: network.size <= discovery.MAX_FLEET,
        Need.LOSSLESS: not network.settings.asynchronous,
    }
    return {need for need, is_met in holds.items() if is_met}
