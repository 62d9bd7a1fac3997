"""The whole program of a `uav_node` on asynchronous links.

It never ends, as a UAV may yet join or leave. It yields an `Outcome` whenever its verdict changes.
"""

from dataclasses import replace
from typing import NamedTuple
from zlib import crc32

import numpy as np

from dist_opt_ros.core import Agents, Array, Outcome, Program, Trace, norm
from dist_opt_ros.core.drivers.async_peer import Broadcast, Inbox, Listen, Message
from dist_opt_ros.core.drivers.roster import Roster
from dist_opt_ros.core.drivers.shared_log import SharedLog
from dist_opt_ros.core.hosting import RUNNING
from dist_opt_ros.core.requests import News, Tell
from .entry import Estimate, FaultTolerance, Method, Verdict
from .problems.costs import LocalCosts
from .problems.problem import Consensus, SumProblem
from .scaling import Scaling, scaling_for
from .settings import MethodSettings
from .stopping import Certificate

MAX_CUTS, MAX_RETUNINGS = 3, 10
STABLE_ROUNDS = 5
"""Rounds for which the members must be the same before a new attempt is worth its set-up."""


def solve_asynchronously(
    problem: SumProblem, settings: MethodSettings, agents: Agents, method: Method
) -> Program[None]:
    """One agent's endless run of `method`. It yields an `Outcome` at each change of verdict."""
    yield from _AsyncSolver(problem, settings, agents, method).run()


class _Epoch(NamedTuple):
    """Agents work together while they have the same."""

    group: int = 0
    """A digest of the members."""
    counter: int = 0
    """It only rises, so no agent returns to an epoch whose state it has thrown away."""
    cuts: int = 0
    """Of a step that diverged."""
    retunings: int = 0
    """For a cost that is much flatter than at the start, such as Huber's with large residuals."""


class _AsyncSolver:
    """Runs one `_Attempt` per epoch."""

    def __init__(
        self, problem: SumProblem, settings: MethodSettings, agents: Agents, method: Method
    ) -> None:
        self.original, self.settings, self.agents, self.method = problem, settings, agents, method
        self.problem = problem.as_optimization() if isinstance(problem, Consensus) else problem
        self.x = self.problem.start
        costs, unknowns = self.problem.costs, self.problem.costs.unknowns
        self.curvatures = SharedLog(agents, span=unknowns, width=unknowns)
        self.first_curvature = costs.curvature(self.x)[0] if costs.smooth else np.eye(unknowns)
        self.conserves_mass = method.bears is FaultTolerance.LOSS  # so any change restarts it
        self.retunes = costs.smooth and not (costs.quadratic or settings.step)
        self.record = np.zeros(1 + 2 * unknowns)  # whether it is filled in, x, and the slope
        self.epoch, self.highest_counter = _Epoch(), 0
        self.attempt: _Attempt | None = None
        self.rounds = self.converged_in = 0

    def run(self) -> Program[None]:
        reported: object = None
        while True:
            heard: Inbox = yield Listen(self._fits, len(self.record))
            self.rounds += 1
            self._enter(self._next_epoch(heard))
            self.curvatures.take(heard)
            self._iterate(heard)
            verdict = self._judge(heard.roster)
            state = verdict.status, heard.roster.members.tolist()
            has_changed, reported = state != reported, state
            yield from self._show(heard, keep=has_changed and verdict.status != RUNNING)
            if has_changed:
                yield self._outcome(verdict, heard)
            message = self.curvatures.offer(heard) | {"epoch": np.array(self.epoch, dtype=float)}
            if self.attempt:
                message |= self.attempt.message()
            yield Broadcast(message, self.record)

    def _fits(self, sender: int, message: Message) -> bool:
        if not self.curvatures.fits(message) or np.shape(message.get("epoch", 0)) != (4,):
            return False
        return not self.attempt or "array0" not in message or self.attempt.fits(sender, message)

    def _next_epoch(self, heard: Inbox) -> _Epoch:
        roster, epoch = heard.roster, self.epoch
        parts = [roster.members, roster.start_ids]
        if self.conserves_mass:
            parts.append(roster.graph.up)
        if (group := crc32(np.concatenate(parts).astype("<f8").tobytes())) != epoch.group:
            epoch = _Epoch(group, self.highest_counter + 1 if self.conserves_mass else 0)
        for message in heard.messages.values():
            if (theirs := message["epoch"])[0] == group and tuple(theirs) != epoch:
                most = np.clip(theirs[1:], epoch[1:], [1e12, MAX_CUTS + 1, MAX_RETUNINGS])
                epoch = _Epoch(group, *most.astype(int).tolist())
        return epoch

    def _enter(self, epoch: _Epoch) -> None:
        if epoch == self.epoch:
            return
        self.epoch, self.attempt = epoch, None
        self.highest_counter = max(self.highest_counter, epoch.counter)
        first = epoch.counter * self.curvatures.span if epoch.retunings else 0
        self.curvatures.move_to(first)
        self.curvatures.add(first, self._curvature(epoch.retunings))

    def _curvature(self, retunings: int) -> Array:
        """What is left of the first one stands in where the cost is straight."""
        now = LocalCosts.curvature(self.problem.costs, self.x)[0] if retunings else 0
        return now + self.first_curvature / 10**retunings

    def _is_mistuned(self, attempt: "_Attempt") -> bool:
        log, basis, retunings = self.curvatures, attempt.scaling.basis, self.epoch.retunings
        if not (self.retunes and attempt.certificate.is_slow and retunings < MAX_RETUNINGS):
            return False
        (tuned_for,) = log.read(log.first, log.first + log.span)[self.agents.ids]
        return norm(basis.T @ (self._curvature(retunings + 1) - tuned_for) @ basis) > 0.5

    def _iterate(self, heard: Inbox) -> None:
        roster, epoch, log = heard.roster, self.epoch, self.curvatures
        if self.attempt:
            together = {j: m for j, m in heard.messages.items() if tuple(m["epoch"]) == epoch}
            self.attempt.iterate(together, roster)
        elif (roster.is_whole or roster.unchanged >= STABLE_ROUNDS) and epoch.cuts <= MAX_CUTS:
            span = log.first, log.first + log.span
            if log.held(*span)[roster.members].all():
                self.attempt = _Attempt(self, heard, np.nan_to_num(log.read(*span)[roster.members]))
        if self.attempt and self.attempt.is_finite:
            self.x = self.attempt.x
            self.record = np.concatenate([[1.0], self.x[0], self.attempt.slope[0]])

    def _judge(self, roster: Roster) -> Verdict:
        verdict, epoch = None, self.epoch
        if attempt := self.attempt:
            roster.records[self.agents.ids] = self.record
            records, unknowns = roster.records[roster.members], self.curvatures.span
            if not attempt.is_finite:
                verdict = Verdict("diverged")
            elif records[:, 0].all():
                every_x, slopes = records[:, 1 : 1 + unknowns], records[:, 1 + unknowns :]
                verdict = attempt.certificate.judge(self.x[0], every_x, slopes)
            may_cut = self.conserves_mass and attempt.step and not self.settings.step
            if may_cut and attempt.certificate.is_ringing and epoch.cuts < MAX_CUTS:
                self._enter(epoch._replace(cuts=epoch.cuts + 1))
            elif self._is_mistuned(attempt):
                counter, retunings = self.highest_counter + 1, epoch.retunings + 1
                self._enter(epoch._replace(counter=counter, retunings=retunings))
        if verdict and verdict.status == "diverged":
            cuts = MAX_CUTS + 1 if self.settings.step else epoch.cuts + 1
            self.record, self.x, verdict = np.zeros_like(self.record), self.problem.start, None
            self._enter(self.epoch._replace(cuts=cuts))
        if self.epoch.cuts > MAX_CUTS:
            cause = "The cost may be unbounded below, or not convex."
            if self.settings.step:
                cause = "Lower method.step, or leave it out."
            return Verdict("diverged", f"{self.method.name} diverged. {cause}")
        if verdict and verdict.status == "converged":
            self.converged_in = self.rounds
        elif self.rounds - self.converged_in >= (limit := self.settings.max_rounds):
            reason = f"{self.method.name} used all {limit} rounds (method.max_rounds). Allow more."
            return Verdict("not_converged", reason)
        return verdict or Verdict(RUNNING)

    def _show(self, heard: Inbox, keep: bool) -> Program[None]:
        every = 2 ** max(0, heard.clock.bit_length() - 7)  # 64 per doubling, alike on all agents
        passing = not keep and heard.clock % every > 0
        if not passing:
            work = self.rounds * self.agents.network.size, np.mean(self.problem.work.gradients)
            yield Trace("work", heard.clock, np.array([work]))
        yield Trace("x", heard.clock, self.x, passing)

    def _outcome(self, verdict: Verdict, heard: Inbox) -> Outcome:
        common = {"rounds": heard.clock + 1, "messages": self.rounds * len(heard.roster.members)}
        about = {"method": self.method.name, "step": self.attempt.step if self.attempt else None}
        notes = [verdict.reason] if verdict.reason else []
        notes += self.attempt.scaling.notes if self.attempt else []
        own, members = {"x": self.x.tolist()}, heard.roster.members.tolist()
        return Outcome(verdict.status, common | about, own, notes, members)


class _Attempt:
    """The method, tuned for one epoch. All members tune it alike."""

    def __init__(self, solver: _AsyncSolver, heard: Inbox, curvatures: Array) -> None:
        settings, problem, network = solver.settings, solver.problem, solver.agents.network
        roster, epoch = heard.roster, solver.epoch
        problem = replace(problem, start=solver.x) if epoch.retunings else problem
        self.scaling: Scaling = scaling_for(problem, curvatures.mean(axis=0))
        basis, self.step = np.eye(problem.costs.unknowns), settings.step
        if solver.method.step and not self.step:
            problem, basis = self.scaling.problem, self.scaling.basis
            steepest = max(1.0, float(np.linalg.eigvalsh(basis.T @ curvatures @ basis).max()))
            self.step = solver.method.step(steepest, network.of(roster.members)) / 3**epoch.cuts
        self._to_x, self._to_slope = basis.T, np.linalg.inv(basis)
        # About five times what a tenfold gain should take, by ADMM on a ring or by gradient steps.
        size, delivered = len(roster.members), max(1 - network.settings.loss, 0.1)
        slow_after = heard.patience + (20 + 4 * size) / delivered
        if solver.conserves_mass:
            descent = 10 / self.step if self.step and not settings.step else 10 * size**2
            slow_after += descent / delivered
        tolerance = settings.tolerance or solver.method.rate.tolerance
        self.certificate = Certificate(self.scaling, tolerance, slow_after * 1.2**epoch.retunings)

        self._agents = replace(solver.agents, network=network.with_links(roster.graph))
        senders = network.links.sender[self._agents.arcs].tolist()
        self._arc_of = {sender: arc for arc, sender in enumerate(senders)}
        self._degrees = network.graph.degree.astype(int)
        values = solver.original.values if isinstance(solver.original, Consensus) else None
        offered = {"problem": problem, "values": values, "agents": self._agents, "step": self.step}
        self._program = solver.method.start(settings.options or {}, **offered)
        self._resume(None)

    def iterate(self, messages: dict[int, Message], roster: Roster) -> None:
        tell, links, arcs = self._tell, roster.graph.links, self._agents.arcs
        arrays = [np.zeros((len(arcs), *array.shape[1:])) for array in tell.arrays]
        arrived = np.zeros((len(arcs), 1), bool)
        for sender, message in messages.items():
            arc = self._arc_of[sender]
            if roster.graph.up[arcs[arc]] and "array0" in message and self.fits(sender, message):
                arrived[arc], row = True, 0
                if tell.per_neighbour:  # the sender's rows are its arcs, less its loop
                    row = links.reverse[arcs[arc]] - links.first[sender]
                    row -= 1 if self._agents.ids[0] > sender else 0
                for position, array in enumerate(arrays):
                    array[arc] = message[f"array{position}"][row]
        self._resume(News(arrays, arrived, roster.graph))

    def message(self) -> Message:
        return {f"array{i}": array for i, array in enumerate(self._tell.arrays)}

    def fits(self, sender: int, message: Message) -> bool:
        shapes = enumerate(self._tell.shapes(self._degrees[sender]))
        return all(np.shape(message.get(f"array{i}", 0)) == shape for i, shape in shapes)

    def _resume(self, answer: News | None) -> None:
        estimate: Estimate = self._program.send(answer)
        self._tell: Tell = next(self._program)
        assert estimate.slope is not None
        self.x, self.slope = estimate.x @ self._to_x, estimate.slope @ self._to_slope
        self.is_finite = all(np.isfinite(a).all() for a in (self.x, self.slope, *self._tell.arrays))
