"""RotorPy's AscTec Hummingbird, with its rotors and their drag, in the scenario's wind."""

from math import ceil

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from dist_opt_ros.core import Array, limit
from dist_opt_ros.flight.frames import level
from dist_opt_ros.flight.vehicle import Action, Demand
from .bodies import Body
from .weather import Weather

CONTROL_PERIOD = 0.025
"""Seconds. The motors and the attitude loop are slowed to suit it."""
TUNING = {"tau_m": 0.02, "kp_att": 150.0, "kd_att": 20.0}
PROPORTIONAL, INTEGRAL = 4.0, 2.0
"""Of the velocity loop. As on an autopilot, the integral leans the vehicle into the wind."""
MOST_ACCELERATION = 7.0
GRAVITY = np.array([0.0, 0.0, 9.81])


class Quadrotor(Body):
    def __init__(self, position: complex, height: float, tick: float, weather: Weather) -> None:
        super().__init__(position, height, tick)
        self._weather = weather
        hover = np.sqrt(quad_params["mass"] * GRAVITY[2] / (4 * quad_params["k_eta"]))
        self._state = {name: np.zeros(3) for name in ("v", "w", "wind")} | {
            "x": np.array([position.real, position.imag, height]),
            "q": np.array([0.0, 0.0, 0.0, 1.0]),
            "rotor_speeds": np.full(4, hover),
        }
        self._model = Multirotor(
            quad_params | TUNING,
            self._state,
            control_abstraction="cmd_acc",
            integrator_kwargs={"method": "RK23", "rtol": 0.05, "atol": 0.01},
        )
        self._lean = np.zeros(3)
        # It has hovered for a while, so it already leans into the wind.
        start = self._state["x"]
        self._follow(np.zeros(3), 0.0, 4.0)
        self._state["x"] = start
        self._show()

    def obey(self, demand: Demand, now: float) -> None:
        if demand.action is Action.NONE and self.height <= 0:
            return
        wish = np.array([demand.velocity.real, demand.velocity.imag, demand.climb])
        self._follow(wish, now, self._tick)
        if self._state["x"][2] <= 0:
            self._state["x"][2], self._state["v"] = 0.0, np.zeros(3)
        self._show()

    def _follow(self, wish: Array, time: float, seconds: float) -> None:
        steps = ceil(seconds / CONTROL_PERIOD - 1e-9)
        wind = np.append(self._weather.wind(self._state["x"][:2], time), 0.0)
        self._model.integrator_kwargs["first_step"] = seconds / steps
        for _ in range(steps):
            error = wish - self._state["v"]
            self._lean = limit(self._lean + INTEGRAL * error * seconds / steps, MOST_ACCELERATION)
            thrust = GRAVITY + limit(PROPORTIONAL * error + self._lean, MOST_ACCELERATION)
            self._state["wind"] = wind
            self._state = self._model.step(self._state, {"cmd_acc": thrust}, seconds / steps)

    def _show(self) -> None:
        x, v = self._state["x"], self._state["v"]
        self.position, self.height = level(x), float(x[2])
        self.velocity, self.climb = level(v), float(v[2])
