"""Every method, with what it needs. That drives `auto`, refusals, `dist-opt list` and the docs."""

from collections.abc import Callable
from typing import Any

from . import steps
from .entry import FaultTolerance, Method, Need, Rate, StepRule
from .methods import consensus, gossip
from .methods.al_gossip import al_gossip
from .methods.dgdx import dgdx, near_dgd
from .methods.extra import extra, nids
from .methods.gradient_tracking import aug_dgm, diging, next_, push_diging, push_pull
from .methods.loss_tolerant import relaxed_admm, robust_push_sum, robust_tracking
from .methods.multipliers import admm, al_bg, augmented_lagrangian
from .methods.nesterov import d_nc, d_ng, md_nc, md_ng
from .methods.newton import newton
from .methods.proximal import d_fbbs, netprox
from .methods.subgradient import dgd, dual_averaging, subgradient, subgradient_push

_SUMMARIES = {
    "newton": "Newton's method on averaged gradients and Hessians",
    "nids": "NIDS, whose step does not depend on the network",
    "admm": "Decentralised ADMM",
    "aug_dgm": "Xu's AugDGM: gradient tracking, with equal or unequal steps",
    "next": "NEXT: gradient tracking with a prox, for costs that need not be convex",
    "d_fbbs": "Xu's Bregman splitting, or on random links its stochastic form",
    "push_pull": "Gradient tracking on any digraph, without division",
    "relaxed_admm": "Relaxed ADMM, which stays exact on lossy links",
    "robust_tracking": "Gradient tracking by running sums, exact on lossy digraphs",
    "subgradient": "Projected distributed subgradient",
    "subgradient_push": "Subgradient over push-sum, on any digraph",
    "push_diging": "Gradient tracking over push-sum, on any digraph",
    "diging": "DIGing: gradient tracking that steps after it mixes",
    "asyn_dgm": "Xu's AsynDGM: AugDGM in which agents without a link sleep",
    "extra": "EXTRA: DGD with its error cancelled",
    "pg_extra": "EXTRA with a prox",
    "d_fbbs_inexact": "D-FBBS with a gradient for the prox",
    "al_jacobi": "Jakovetić's augmented Lagrangian, with local solves",
    "al_gradient": "The same, with gradient steps",
    "al_gauss_seidel": "The same, with local solves at random ticks",
    "al_random_gradient": "The same, with gradient steps at random ticks",
    "al_bg": "AL-BG: augmented Lagrangian by broadcast gossip",
    "al_g": "AL-G: augmented Lagrangian by gossip, on links that fail",
    "al_mg": "AL-MG: AL-G that sends to all neighbours at a tick",
    "dgdx": "Du's DGDx: a gradient step, then consensus to within ε",
    "dgdx_tree": "DGDx with exact averaging",
    "near_dgd_plus": "NEAR-DGD+: k rounds of consensus after step k",
    "near_dgd": "NEAR-DGD: a fixed number of rounds after each step",
    "d_nc": "D-NC: Nesterov's method with consensus rounds",
    "md_nc": "mD-NC: D-NC for random links, and with a set",
    "d_ng": "D-NG: Nesterov's method at one round a step",
    "md_ng": "mD-NG: D-NG for random links",
    "netprox": "Du's NetProx, with a linear, quadratic or exact local model",
    "dual_averaging": "Distributed dual averaging",
    "dgd": "Distributed gradient descent",
    "average_consensus": "The mean of the UAVs' values",
    "push_sum": "The mean, on any digraph",
    "robust_push_sum": "The mean by running sums, exact on lossy links",
    "dynamic_average_consensus": "Follows the mean of values that change",
    "chebyshev_consensus": "The mean, in the square root of the rounds",
    "inexact_consensus": "Du's ε-inexact mean, with its common stop",
    "row_stochastic_consensus": "Du's mean on a digraph, from in-degrees alone",
    "tree_consensus": "The exact mean, in D rounds",
    "pairwise_gossip": "The mean, two UAVs at a time",
    "broadcast_gossip": "A common value near the mean, one broadcast at a time",
    "sum_consensus": "Du's sum on a digraph",
    "max_consensus": "The largest value",
    "min_consensus": "The least value",
}

# What methods need of the problem,
_SMOOTH = (Need.COST, Need.SMOOTH)
_PLAIN = (*_SMOOTH, Need.UNCONSTRAINED)
_SHARED_SET = (*_SMOOTH, Need.SHARED_SET)
_PROX = (Need.COST, Need.PROX)
_VALUES = (Need.VALUES, Need.STEADY)
# and of the network.
_STATIC = (Need.STATIC,)
_TWO_WAY = (Need.UNDIRECTED,)
_BALANCED = (Need.DOUBLY_STOCHASTIC,)
_SYMMETRIC = (Need.SYMMETRIC,)
_FIXED = (Need.SYMMETRIC, Need.STATIC)
_TREE = (Need.TREE, Need.STATIC)

_FULL_STEP, _HALF_STEP = steps.share_of_limit(1), steps.share_of_limit(0.5)


def _method(
    name: str,
    function: Callable[..., Any],
    needs: tuple[Need, ...],
    step: StepRule | None = None,
    rate: Rate = Rate.LINEAR,
    **fields: Any,
) -> Method:
    return Method(name, function, _SUMMARIES[name], needs, rate, step, **fields)


def _lagrangian(name: str, needs: tuple[Need, ...], **fixed: Any) -> Method:
    return _method(name, augmented_lagrangian, needs + _FIXED, steps.dual_step, fixed=fixed)


def _row_stochastic(name: str, finds: str) -> Method:
    function, needs = consensus.row_stochastic_consensus, (*_VALUES, Need.STATIC, Need.SMALL_FLEET)
    return _method(name, function, needs, fixed={"total": finds == "sum"}, finds=finds)


def _extreme(name: str, finds: str, sign: int) -> Method:
    function, needs = consensus.extreme_consensus, _VALUES + _STATIC
    return _method(name, function, needs, rate=Rate.FINITE, fixed={"sign": sign}, finds=finds)


# `auto` takes the first that is valid.
METHODS = [
    _method("newton", newton, _SHARED_SET + _STATIC, rate=Rate.QUADRATIC, uses_spectrum=False),
    _method("nids", nids, _SMOOTH + _FIXED, steps.nids_step),
    _method("admm", admm, _PROX + _TWO_WAY + _STATIC, steps.edge_step),
    _method("aug_dgm", aug_dgm, _PLAIN + _BALANCED, steps.tracking_step, fixed={"idle": False}),
    _method("next", next_, _SHARED_SET + _BALANCED, steps.tracking_step),
    _method("d_fbbs", d_fbbs, _PROX + _SYMMETRIC, steps.dual_step, fixed={"exact": True}),
    _method("push_pull", push_pull, _PLAIN, steps.push_step),
    _method(
        "relaxed_admm", relaxed_admm, _PROX + _TWO_WAY, steps.edge_step, bears=FaultTolerance.CHANGE
    ),
    _method(
        "robust_tracking", robust_tracking, _PLAIN, steps.robust_step, bears=FaultTolerance.LOSS
    ),
    _method("subgradient", subgradient, (Need.COST, *_BALANCED), _FULL_STEP, Rate.HARMONIC),
    _method(
        "subgradient_push",
        subgradient_push,
        (Need.COST, Need.UNCONSTRAINED),
        _HALF_STEP,
        Rate.HARMONIC,
    ),
    _method("push_diging", push_diging, _PLAIN, steps.push_step),
    _method("diging", diging, _PLAIN + _BALANCED, steps.cautious_step),
    _method("asyn_dgm", aug_dgm, _PLAIN + _BALANCED, steps.tracking_step, fixed={"idle": True}),
    _method("extra", extra, _PLAIN + _FIXED, steps.extra_step),
    _method("pg_extra", extra, _SMOOTH + _FIXED, steps.extra_step),
    _method("d_fbbs_inexact", d_fbbs, _SMOOTH + _FIXED, steps.extra_step, fixed={"exact": False}),
    _lagrangian("al_jacobi", _PROX, exact=True, random=False, beta=None),
    _lagrangian("al_gradient", _PLAIN, exact=False, random=False),
    _lagrangian("al_gauss_seidel", _PROX, exact=True, random=True, beta=None),
    _lagrangian("al_random_gradient", _PLAIN, exact=False, random=True),
    _method("al_bg", al_bg, _PROX + _TWO_WAY + _STATIC, steps.edge_step),
    _method("al_g", al_gossip, _PROX + _TWO_WAY, steps.edge_step, fixed={"multicast": False}),
    _method("al_mg", al_gossip, _PROX + _TWO_WAY, steps.edge_step, fixed={"multicast": True}),
    _method("dgdx", dgdx, _PLAIN + _BALANCED + _STATIC, _FULL_STEP, fixed={"on_tree": False}),
    _method(
        "dgdx_tree",
        dgdx,
        _PLAIN + _TREE,
        lambda L, network: 1.0,
        fixed={"on_tree": True, "schedule": "geometric", "epsilon": None, "ratio": 0},
    ),
    _method("near_dgd_plus", near_dgd, _PLAIN + _BALANCED, _FULL_STEP, fixed={"growing": True}),
    _method(
        "near_dgd", near_dgd, _PLAIN + _BALANCED, _HALF_STEP, Rate.BIASED, fixed={"growing": False}
    ),
    _method("d_nc", d_nc, _PLAIN + _FIXED, _HALF_STEP, Rate.ACCELERATED),
    _method("md_nc", md_nc, _SHARED_SET + _SYMMETRIC, _HALF_STEP, Rate.ACCELERATED),
    _method("d_ng", d_ng, _SHARED_SET + _FIXED, _HALF_STEP, Rate.HARMONIC),
    _method("md_ng", md_ng, _PLAIN + _SYMMETRIC, _HALF_STEP, Rate.HARMONIC),
    _method(
        "netprox", netprox, _SHARED_SET + _TWO_WAY + _STATIC, steps.netprox_step, Rate.HARMONIC
    ),
    _method(
        "dual_averaging",
        dual_averaging,
        (Need.COST, Need.SHARED_SET, *_BALANCED),
        steps.share_of_limit(2),
        Rate.ROOT,
    ),
    _method("dgd", dgd, (Need.COST, Need.SHARED_SET, *_BALANCED), steps.cautious_step, Rate.BIASED),
    # For a consensus problem.
    _method("average_consensus", consensus.average_consensus, _VALUES + _BALANCED),
    _method("push_sum", consensus.push_sum, _VALUES),
    _method("robust_push_sum", robust_push_sum, _VALUES, bears=FaultTolerance.LOSS),
    _method(
        "dynamic_average_consensus", consensus.dynamic_average_consensus, (Need.VALUES, *_BALANCED)
    ),
    _method("chebyshev_consensus", consensus.chebyshev_consensus, _VALUES + _FIXED),
    _method("inexact_consensus", consensus.inexact_consensus, _VALUES + _BALANCED + _STATIC),
    _row_stochastic("row_stochastic_consensus", finds="mean"),
    _method("tree_consensus", consensus.tree_consensus, _VALUES + _TREE, rate=Rate.FINITE),
    _method("pairwise_gossip", gossip.pairwise_gossip, _VALUES + _TWO_WAY),
    _method("broadcast_gossip", gossip.broadcast_gossip, _VALUES, finds="agreement"),
    _row_stochastic("sum_consensus", finds="sum"),
    _extreme("max_consensus", finds="max", sign=1),
    _extreme("min_consensus", finds="min", sign=-1),
]
CATALOGUE = {method.name: method for method in METHODS}
