"""From each agent's log to the one list of leaks that all end with."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from dist_opt_ros.core import Agents, Array, Outcome, Program, Samples, Trace
from dist_opt_ros.core.totals import gather, total
from dist_opt_ros.flight.settings import SensorSettings
from .fit import Fit, Objective
from .plume import LOG_HEIGHT, LOG_RATE, Prior
from .preparation import CALM, PreparedSamples, prepare
from .search import search, strongest
from .settings import LeakSettings

MODEL_ERROR = 0.15
"""Of a rate's logarithm: what no fit sees, such as a plume's true shape and the wind's profile."""
WIDEST = 0.7
"""A rate whose logarithm has a larger standard deviation is not given."""
ONE_SPOT = 0.08
"""Gas that was met only within this share of its way has not shown where it comes from."""
HOT_SPOTS, HOT = 10, 5.0
"""How many are listed, and how many standard deviations of noise make one."""
_Z90 = float(ndtri(0.95))
_RADIUS90 = float(np.sqrt(-2 * np.log(0.1)))


def estimate(
    log: Samples,
    settings: LeakSettings,
    sensor: SensorSettings,
    agents: Agents,
    scale_error: float = 0.0,
) -> Program[Outcome]:
    """`scale_error` is the relative error of the sensors' common scale."""
    own = prepare(log, sensor, settings.background)
    if log.reflector is not None and settings.background is None:
        # One instrument reads all paths, and some may never leave the plume.
        levels = yield from gather(agents, np.array([1, own.background]))
        own = prepare(log, sensor, levels[levels[:, 0] > 0.5, 1].min())

    samples, count = own.samples, len(own.samples.excess)
    top = float(np.quantile(samples.excess, 0.99)) if count else 0.0
    # Readings without any noise still need a floor.
    noises = np.maximum([own.noise, own.slow_noise], 2e-4 * top) ** 2
    sigma = count * np.array([own.wind_sigma, own.wind_sigma > 0])
    wind = samples.winds.sum()
    count, noises, sigma, wind, saturated = yield from total(
        count, count * noises, sigma, np.array([wind.real, wind.imag]), own.saturated
    )
    spots = yield from _hot_spots(own, log, agents)
    common: dict[str, Any] = {"method": "levenberg_marquardt", "samples": round(count)}
    notes = [f"{round(saturated):,} saturated readings were left out."] if saturated > 0.5 else []
    leaks: list[dict[str, Any]] = []
    if count < 0.5:
        notes.append(
            f"No reading has a wind of {CALM:g} m/s or more, so no leak can be placed or weighed. "
            "Give the wind with --wind FILE, or --wind-speed and --wind-from."
        )
    elif spots:
        noise, slow_noise = np.sqrt(np.maximum(noises / count, 1e-40))
        prior = Prior.of(settings, sensor.lag, sigma[0] / sigma[1] if sigma[1] > count / 2 else 0.0)
        floor = 5 * noise
        downwind = np.exp(1j * np.arctan2(wind[1], wind[0]))
        objective = Objective(samples, prior, floor, slow_noise**2 / floor**1.5, downwind)
        objective, fit = yield from search(objective, agents, settings.most)
        leaks, doubts = yield from _judge(objective, fit, scale_error, sensor.gps_error)
        notes += doubts
        if len(fit.leaks) >= settings.most:
            notes.append(f"The search stopped at {settings.most} leaks (leaks.most).")
        elif not len(fit.leaks):
            notes.append("No plume fits the high readings. Hot spots are all that can be given.")
        common["wind_sigma_deg"] = float(np.degrees(prior.wind_sigma)) or None
    else:
        notes.append("No plume was crossed: nothing stands out from the sensors' noise.")
    if count > 0.5:
        common["wind_speed_m_s"] = float(np.hypot(*wind) / count)
        common["wind_from_deg"] = float(np.degrees(np.arctan2(*-wind)) % 360)

    rows = [[s["east"], s["north"], s["rate_kg_h"], *s["rate_kg_h_90"]] for s in leaks]
    yield Trace("leaks", 0, np.reshape(rows, (1, len(rows), 5)))
    return Outcome("finished", common | {"hot_spots": spots}, {"sources": [leaks]}, notes)


def _judge(
    objective: Objective, fit: Fit, scale_error: float, fix_error: float
) -> Program[tuple[list[dict[str, Any]], list[str]]]:
    """The leaks that the data fix, the largest first, and a note on each of the others."""
    if not len(fit.leaks):
        return [], []
    covariance = yield from objective.covariance(fit)
    reaches, extents = yield from _where_seen(objective, fit)
    leaks, notes = [], []
    for number in np.argsort(-fit.leaks[:, LOG_RATE]):
        leak, own = fit.leaks[number], covariance[4 * number :, 4 * number :]
        radius = _RADIUS90 * float(np.sqrt(np.linalg.eigvalsh(own[:2, :2])[-1] + fix_error**2))
        spread = np.sqrt(own[LOG_RATE, LOG_RATE] + MODEL_ERROR**2 + scale_error**2)
        is_placed = radius < max(10, 0.6 * reaches[number])
        if not (spread < WIDEST and is_placed and extents[number] > ONE_SPOT * reaches[number]):
            notes.append(
                "A plume was crossed, but too little of it to fix its source or rate. "
                "Cross it again, at several distances."
            )
            continue
        low, rate, high = np.exp(leak[LOG_RATE] + _Z90 * spread * np.arange(-1, 2)).tolist()
        place = {"east": float(leak[0]), "north": float(leak[1]), "radius_90": radius}
        place["height"] = float(np.exp(leak[LOG_HEIGHT]))
        leaks.append(place | {"rate_kg_h": rate, "rate_kg_h_90": [low, high]})
    return leaks, notes


def _where_seen(objective: Objective, fit: Fit) -> Program[tuple[Array, Array]]:
    """For each leak: how far from it its gas was met, and how widely those places lie apart."""
    samples, each = objective.samples, objective.each(fit.leaks, fit.air)
    clear = samples.excess * (samples.excess > objective.floor)
    met = (clear * each / (each.sum(axis=0) + objective.floor))[..., None]
    apart = samples.places - (fit.leaks[:, :2] @ [1, 1j])[:, None, None]
    moments = [np.ones(apart.shape), apart.real, apart.imag, np.abs(apart), np.abs(apart) ** 2]
    (sums,) = yield from total((met * moments).mean(axis=-1).sum(axis=-1))
    east, north, distance, square = sums[1:] / np.maximum(sums[0], 1e-100)
    return distance, np.sqrt(np.maximum(square - east**2 - north**2, 0))


def _hot_spots(
    own: PreparedSamples, log: Samples, agents: Agents
) -> Program[list[dict[str, float]]]:
    rows = np.zeros((HOT_SPOTS, 4))
    clear = own.excess * (own.excess * log.as_mass > HOT * own.noise)
    for row, peak in enumerate(strongest(own.places, clear, 15, HOT_SPOTS)):
        rows[row] = 1, own.places[peak].real, own.places[peak].imag, own.excess[peak] * log.as_mass
    spots: Array = (yield from gather(agents, rows)).reshape(-1, 4)
    spots = spots[spots[:, 0] > 0.5, 1:]
    kept = spots[strongest(spots[:, :2] @ [1, 1j], spots[:, 2], 15, HOT_SPOTS)]
    return [dict(zip(["east", "north", "excess_mg_m3"], s, strict=True)) for s in kept.tolist()]
