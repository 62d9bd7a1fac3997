"""The flight in gusts, and its cost against that of one controller that plans for all."""

import numpy as np
from scipy.linalg import block_diag

from dist_opt_ros.core import Array, Network, Recording, random_stream
from dist_opt_ros.core.evaluation import Plots, Run, Score
from dist_opt_ros.missions.optimization.evaluation import ControlEvaluator
from dist_opt_ros.missions.plotting import as_map, new_figure, uav_colour
from dist_opt_ros.world.plant import Plant
from .methods import EFFORT, SPEED, Formation, FormationSettings, Horizon, QuadraticProgram
from .task import FormationTask

MAX_CENTRAL_PLAN = 250
"""Unknowns of the central controller. Past this, it is not run."""


class DoubleIntegrators(Plant):
    """Double integrators that gusts push about. They measure their position and velocity."""

    def __init__(self, settings: FormationSettings, start: Array, seed: int) -> None:
        self._settings, self._random = settings, random_stream(seed, "gusts")
        self._positions = start.astype(float)
        self._velocities = np.zeros_like(self._positions)

    def respond(self, setpoints: Array) -> Array:
        dt, gusts = self._settings.period, self._random.normal(size=setpoints.shape)
        over_ground = self._velocities + dt / 2 * setpoints + self._settings.gusts * gusts
        self._positions += dt * over_ground
        self._velocities += dt * setpoints
        return np.hstack([self._positions, self._velocities])


class FormationEvaluator(ControlEvaluator):
    facts = {"cost": "cost {:,.8g}", "central_cost": "central {:,.8g}"}
    task: FormationTask

    def world(self) -> DoubleIntegrators:
        return DoubleIntegrators(self.task.formation, self.task.launch_points, self.task.seed)

    def central(self, score: Score, recording: Recording, problem: Formation, x: Array) -> None:
        if not (plant := recording.series("plant")[1]).size:
            return
        flight, network = plant[:, 0], recording.agents.network
        score.arrays |= {"flight": flight, "places": problem.places}
        score.figures["top_speed"] = float(np.linalg.norm(flight[..., 4:], axis=2).max())
        score.figures["top_acceleration"] = float(np.linalg.norm(flight[..., :2], axis=2).max())
        if len(flight) == problem.steps + 1:
            score.figures["cost"] = flight_cost(problem, network, flight)
            if 2 * network.size * problem.settings.horizon <= MAX_CENTRAL_PLAN:
                central = central_flight(self.world(), problem, network)
                score.figures["central_cost"] = flight_cost(problem, network, central)

    def plots(self, run: Run) -> Plots:
        if "flight" not in run.arrays:
            return
        figure, (paths, speed, acceleration) = new_figure(3, height=3.8)
        flight, settings = run.arrays["flight"], self.task.formation
        time = settings.period * np.arange(len(flight))
        for agent, own in enumerate(flight.swapaxes(0, 1)):
            paths.plot(*own[:, 2:4].T, "o-", markevery=[-1], lw=1, color=uav_colour(agent))
            paths.plot(*run.arrays["places"][:, agent].T, "+", color=uav_colour(agent))
            speed.plot(time, np.hypot(*own[:, 4:].T), lw=1, color=uav_colour(agent))
            acceleration.plot(time, np.hypot(*own[:, :2].T), lw=1, color=uav_colour(agent))
        as_map(paths)
        speed.axhline(self.task.fleet.max_speed, color="grey", ls=":")
        acceleration.axhline(settings.max_acceleration, color="grey", ls=":")
        speed.set(xlabel="time (s)", ylabel="speed (m/s)")
        acceleration.set(xlabel="time (s)", ylabel="acceleration (m/s²)")
        caption = "The flights, with crosses at the shapes' places. Dotted lines are the limits."
        yield caption, figure


def flight_cost(problem: Formation, network: Network, flight: Array) -> float:
    """`flight` has each step's acceleration, and then the position and velocity that it led to."""
    accelerations, positions, velocities = np.split(flight[1:], 3, axis=2)
    errors = positions - [problem.goals(step) for step in range(problem.steps)]
    links = network.links
    apart = errors[:, links.receiver[links.edges]] - errors[:, links.sender[links.edges]]
    own = np.sum(errors**2) + SPEED * np.sum(velocities**2) + EFFORT * np.sum(accelerations**2)
    return float(own + problem.settings.cohesion * np.sum(apart**2))


def central_flight(plant: Plant, problem: Formation, network: Network) -> Array:
    """The same mission in the same gusts, with one controller that plans for all."""
    horizon, size = Horizon(problem.settings, problem.max_speed), network.size
    laplacian = network.links.matrix(network.graph.laplacian).toarray()
    coupling = 2 * problem.settings.cohesion * laplacian
    bend = horizon.to_error.T @ horizon.to_error
    hessian = np.kron(np.eye(size), horizon.hessian) + np.kron(coupling, bend)
    program = QuadraticProgram(hessian, block_diag(*[horizon.rows] * size))
    flight = [plant.step(np.zeros((size, 2)))[1].values[0]]
    for step in range(problem.steps):
        positions, velocities = flight[-1][:, 2:4], flight[-1][:, 4:]
        coasting, slopes = horizon.unforced(positions - problem.goals(step), velocities)
        limits = np.concatenate([horizon.limits(velocity) for velocity in velocities])
        plan = program.solve((slopes + coupling @ coasting @ horizon.to_error).ravel(), limits)
        flight.append(plant.step(plan.reshape(size, -1)[:, :2])[1].values[0])
    return np.array(flight)
