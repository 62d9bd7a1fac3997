"""What a task with an `Actuator` acts on."""

from abc import ABC, abstractmethod

import numpy as np

from dist_opt_ros.core import Array, Trace


class Plant(ABC):
    """Turns setpoints into measurements, both (agents, size)."""

    _steps = 0

    def step(self, setpoints: Array) -> tuple[Array, Trace]:
        measurements = self.respond(setpoints)
        trace = Trace("plant", self._steps, np.hstack([setpoints, measurements])[None])
        self._steps += 1
        return measurements, trace

    @abstractmethod
    def respond(self, setpoints: Array) -> Array: ...
