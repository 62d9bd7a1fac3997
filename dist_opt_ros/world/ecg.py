"""Du's fusion test (2021, 6.1.4): one heartbeat, seen by sensors of unknown gain and offset."""

import numpy as np

from dist_opt_ros.core import Array, Trace, random_stream
from dist_opt_ros.core.settings import SignalSettings

BEATS_PER_SECOND = 105 / 60
PEAK_MV = 1.2
# The P, Q, R, S and T waves: place and width as shares of a beat, and height as a share of R.
WAVES = [
    (0.15, 0.035, 0.15),
    (0.32, 0.012, -0.12),
    (0.36, 0.016, 1.0),
    (0.40, 0.014, -0.22),
    (0.70, 0.060, 0.30),
]
FAIR_NOISE, USELESS_NOISE = 0.15, 1.5


class EcgSignal:
    """`signal` is the truth in mV, and `readings` what each of `size` sensors makes of it."""

    def __init__(self, settings: SignalSettings, size: int, seed: int) -> None:
        phase = np.arange(settings.samples) / settings.rate * BEATS_PER_SECOND % 1
        waves = [h * np.exp(-(((phase - place) / width) ** 2) / 2) for place, width, h in WAVES]
        self.signal: Array = PEAK_MV * np.sum(waves, axis=0)
        self._readings = np.array([self._sense(settings, seed, i) for i in range(size)])

    def readings(self, start: int, stop: int) -> Array:
        return self._readings[:, start:stop]

    def truth(self, start: int, stop: int) -> Trace:
        return Trace("true_signal", start, self.signal[None, start:stop])

    def _sense(self, settings: SignalSettings, seed: int, agent: int) -> Array:
        random = random_stream(seed, "signal", agent)
        if settings.sensors:
            sensor = {"gain": 1, "offset": 0, "noise": FAIR_NOISE} | settings.sensors[agent]
        else:
            noise = FAIR_NOISE if agent % 5 < 3 else USELESS_NOISE
            sensor = {"gain": random.uniform(0.8, 1.2), "offset": random.normal(), "noise": noise}
        noises = sensor["noise"] * random.normal(size=len(self.signal))
        return sensor["gain"] * self.signal + sensor["offset"] + noises
