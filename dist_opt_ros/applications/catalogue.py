"""The applications' methods. For each kind of problem, `auto` takes the first that is valid."""

from dist_opt_ros.missions.dispatch import methods as dispatch
from dist_opt_ros.missions.formation.methods import formation_admm
from dist_opt_ros.missions.minmax import methods as minmax
from dist_opt_ros.missions.robust import methods as robust_methods
from dist_opt_ros.missions.two_stage.hedging import hedging
from dist_opt_ros.missions.wind_farm.methods import seek_power
from dist_opt_ros.optimize.catalogue import METHODS
from dist_opt_ros.optimize.entry import Method, Need, Rate

_FIXED_TWO_WAY = (Need.UNDIRECTED, Need.STATIC)

APPLICATION_METHODS = [
    Method(
        "active_constraints",
        robust_methods.active_constraints,
        "The scenario optimum, by passing on the tightest samples",
        (Need.SAMPLED,),
        Rate.FINITE,
    ),
    Method(
        "random_projection",
        robust_methods.random_projection,
        "Steps on random samples, on any digraph",
        (Need.SAMPLED,),
        Rate.ROOT,
    ),
    Method(
        "primal_dual",
        robust_methods.primal_dual,
        "Primal-dual subgradients, also on random graphs",
        (Need.SAMPLED, Need.SYMMETRIC),
        Rate.ROOT,
    ),
    Method(
        "voting_epigraph",
        minmax.epigraph,
        "Min-max that outvotes forged messages, and stays exact",
        (Need.MINMAX, Need.ROVING_ATTACK, Need.STATIC),
        Rate.HARMONIC,
        fixed={"defence": "vote"},
    ),
    Method(
        "resilient_epigraph",
        minmax.epigraph,
        "Du's min-max method with the resilient combination: safe, but not exact",
        (Need.MINMAX, Need.ATTACK, Need.STATIC),
        Rate.HARMONIC,
        fixed={"defence": "hull"},
    ),
    Method(
        "epigraph",
        minmax.epigraph,
        "Min-max on any digraph, trusting every message",
        (Need.MINMAX,),
        Rate.HARMONIC,
        fixed={"defence": "none"},
    ),
    Method(
        "resilient_consensus",
        minmax.agreement,
        "A common point among the honest UAVs' values",
        (Need.ATTACKED, Need.STATIC),
        fixed={"defence": "hull"},
    ),
    Method(
        "trusting_consensus",
        minmax.agreement,
        "Plain consensus, to show what an attack does",
        (Need.ATTACKED,),
        fixed={"defence": "none"},
    ),
    Method(
        "progressive_hedging",
        hedging,
        "Progressive hedging, with consensus for its mean",
        (Need.TWO_STAGE, Need.STATIC),
        Rate.GAP,
        fixed={"local": False},
    ),
    Method(
        "dist_ph",
        hedging,
        "Du's DistPH, corrected for unequal degrees",
        (Need.TWO_STAGE, *_FIXED_TWO_WAY),
        Rate.GAP,
        fixed={"local": True},
    ),
    Method(
        "price_search",
        dispatch.price_search,
        "The exact dispatch, by narrowing down on the price",
        (Need.DISPATCH, Need.STATIC),
    ),
    Method(
        "price_push",
        dispatch.price_push,
        "Subgradient-push on the price, on any digraph",
        (Need.DISPATCH,),
        Rate.HARMONIC,
    ),
    Method(
        "d_spa",
        seek_power,
        "Xu's D-SPA: the most power, with no model of the wakes",
        (Need.WIND_FARM, Need.DOUBLY_STOCHASTIC),
        Rate.BIASED,
    ),
    Method(
        "formation_admm",
        formation_admm,
        "Model predictive control by warm-started ADMM",
        (Need.FORMATION, *_FIXED_TWO_WAY),
    ),
]
ALL_METHODS = METHODS + APPLICATION_METHODS
