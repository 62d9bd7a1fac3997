"""The whole program of a `uav_node`: tune a method, run it and stop it."""

from copy import copy
from typing import Any

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, Trace, intercept, random_stream
from dist_opt_ros.core.agreement import largest
from dist_opt_ros.core.network.faults import losses
from dist_opt_ros.core.requests import Budget, OutOfRoundsError, Request, WithLoss, round_by_round
from .discovery import discover, steepest_curvature
from .entry import Estimate, Method, Need, Rate, Verdict
from .problems.problem import Consensus, GradientCount, Optimization, SumProblem
from .scaling import agree_on_scaling
from .settings import MethodSettings
from .stopping import OptimalityTest, SettlingTest, StopTest


def solve(
    problem: SumProblem, settings: MethodSettings, agents: Agents, method: Method
) -> Program[Outcome]:
    """Tune `method`, run it in lockstep and stop it. The outcome's `x` is (agents, unknowns)."""
    return _Solver(problem, settings, agents, method).run()


class _Solver:
    def __init__(
        self, problem: SumProblem, settings: MethodSettings, agents: Agents, method: Method
    ) -> None:
        self.problem, self.settings, self.agents, self.method = problem, settings, agents, method
        self.tolerance = settings.tolerance or method.rate.tolerance
        self.budget = Budget(settings.max_rounds, agents.network.size)
        self.work = GradientCount() if isinstance(problem, Consensus) else problem.work
        self.latest: tuple[Array, Array | None] = problem.start, None
        self.notes: list[str] = []
        self.step = settings.step
        self.steepest = 0.0
        self.to_x: Array | None = None
        self.to_test: Array | None = None
        self.test: StopTest | None = None
        self.iteration = self.next_shown = 0

    @property
    def x(self) -> Array:
        """The latest estimate, in the user's units."""
        x, basis = self.latest
        return x if basis is None else x @ basis

    def run(self) -> Program[Outcome]:
        yield from self._show()
        try:
            yield from self.budget.spend(self._iterate())
            verdict = Verdict("converged")
        except Verdict as reached:
            verdict = reached
        except OutOfRoundsError:
            verdict = Verdict("not_converged")
        yield from self._show()
        if verdict.status in ("diverged", "not_converged"):
            self.notes.insert(0, verdict.reason or self._likely_cause(verdict.status))
            if self.settings.despite_loss:
                name = self.method.name
                self.notes[0] += f" Lost messages may be the cause: {name} ran despite them."
        elif self.settings.despite_loss and not isinstance(self.test, OptimalityTest):
            verdict = Verdict("finished")
            self.notes.append("The UAVs agree, but lost messages may have moved their answer.")
        elif self.method.finds == "agreement":
            verdict = Verdict("finished")
            self.notes.append("The UAVs agree on a value that is the mean only in expectation.")
        common = {"rounds": self.budget.rounds, "messages": self.budget.messages}
        about = {"method": self.method.name, "step": self.step}
        return Outcome(verdict.status, common | about, {"x": self.x.tolist()}, self.notes)

    def _iterate(self) -> Program[None]:
        if self.agents.network.settings.discover:
            self.agents = yield from discover(self.agents, self.method.uses_spectrum)
        if isinstance(problem := self.problem, Consensus):
            self.test = StopTest(self.agents, self.tolerance) if problem.rates is None else None
            offered = {"problem": problem, "values": problem.values}
        elif problem.costs.smooth:
            offered = yield from self._tune(problem)
        else:
            self.test = SettlingTest(self.agents, self.tolerance)
            self.step = self.step or (yield from self._step_for_kinks(problem))
            offered = {"problem": problem}
        if self.method.stops_itself:
            self.test = None
        offered |= {"agents": self.agents, "tolerance": self.tolerance}
        fresh_test = copy(self.test)
        attempts = 4 if self.step and not self.settings.step else 1  # only a tuned step is cut
        for retries_left in reversed(range(attempts)):
            method = self.method.start(self.settings.options or {}, step=self.step, **offered)
            if self.settings.despite_loss:
                method = self._on_lossy_links(method)
            try:
                return (yield from intercept(method, Estimate, self._watch))
            except Verdict as verdict:
                if verdict.status != "diverged" or verdict.reason or not retries_left:
                    raise
            assert self.step
            self.notes.append(f"The tuned step {self.step:.3g} diverged, and was cut to a quarter.")
            self.step, self.test = self.step / 4, copy(fresh_test)

    def _on_lossy_links(self, method: Program[None]) -> Program[None]:
        """Only the method's own messages are lost, so tuning and stop tests stay sound."""
        network = self.agents.network
        random, loop = random_stream(network.seed, "radio"), network.links.loop
        lost = losses(network.settings, random, len(loop))

        def lose(request: Request) -> Program[Any]:
            return (yield WithLoss(request, next(lost) & ~loop))

        return intercept(round_by_round(method), Request, lose)

    def _tune(self, problem: Optimization) -> Program[dict[str, Any]]:
        scaling = yield from agree_on_scaling(problem, self.agents)
        if problem.regularizer.private:
            self.test = SettlingTest(self.agents, self.tolerance)
        else:
            self.test = OptimalityTest(self.agents, self.tolerance, scaling)
        self.notes += scaling.notes
        if self.settings.step:  # a user's step is meant for the user's units
            self.to_test = np.linalg.inv(scaling.basis).T
        else:
            problem, self.to_x = scaling.problem, scaling.basis.T
        if self.method.takes_step:
            self.steepest = yield from steepest_curvature(problem, self.agents)
        if self.method.step and not self.step:
            self.step = self.method.step(self.steepest, self.agents.network)
        return {"problem": problem, "scaling": scaling}

    def _step_for_kinks(self, problem: Optimization) -> Program[float]:
        """Polyak's step, as if the lowest cost were 0."""
        value, gradient = problem.costs.value(problem.start), problem.gradient(problem.start)
        height, slope = yield from largest(self.agents, np.abs(value), (gradient**2).sum(axis=1))
        return float(height / slope) if height and slope else 1.0

    def _watch(self, estimate: Estimate) -> Program[None]:
        self.latest = estimate.x, self.to_x
        if self.iteration >= self.next_shown:
            self.next_shown += 1 + self.iteration // 100  # about 200 traces per tenfold
            yield from self._show()
        if isinstance(self.problem, Consensus) and self.iteration == self.problem.duration:
            raise Verdict("finished")
        self.iteration += 1
        if self.test:
            yield from self.test(estimate.x, self.to_test)

    def _show(self) -> Program[None]:
        work = np.zeros((len(self.latest[0]), 2))
        work[:, :1], work[:, 1:] = self.budget.messages, self.work.gradients
        yield Trace("work", self.budget.rounds, work)
        yield Trace("x", self.budget.rounds, self.x)

    def _likely_cause(self, status: str) -> str:
        name, step = self.method.name, self.settings.step
        too_long = (
            f"method.step = {step:g} is probably too large: the steepest local cost has curvature "
            f"L = {self.steepest:.3g}, and steps near or above 1/L = {1 / self.steepest:.3g} are "
            "unstable. Lower it, or leave it out to have it tuned."
            if step and self.steepest
            else "The cost may be unbounded below, not convex, or steeper than at its start."
        )
        if status == "diverged":
            return f"{name} diverged. {too_long}"
        ran_out = f"{name} used all {self.settings.max_rounds} rounds (method.max_rounds)."
        if self.method.rate in (Rate.ACCELERATED, Rate.HARMONIC, Rate.ROOT):
            return f"{ran_out} Its error falls slowly by nature: raise method.tolerance."
        if step and Need.PROX not in self.method.needs and step * self.steepest > 1:
            return f"{ran_out} {too_long}"
        leave_to_auto = " or leave method.name and method.step to `auto`"
        return f"{ran_out} Allow more{leave_to_auto if self.method.takes_step else ''}."
