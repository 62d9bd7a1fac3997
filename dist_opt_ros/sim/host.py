"""Runs each task's programs on the driver that suits them."""

from collections.abc import Sequence
from functools import partial
from graphlib import TopologicalSorter
from typing import Any

from dist_opt_ros.core import AsyncPeer, Endpoint, run_stacked
from dist_opt_ros.core.drivers.events import async_peers, run_peers, turns
from dist_opt_ros.core.task import Task
from dist_opt_ros.report.recorder import Recorder
from .handlers import SimulatedInputs


def simulate(recorder: Recorder) -> None:
    """Run the tasks one after another, each from time 0."""
    scenario, inputs = recorder.scenario, SimulatedInputs(recorder)
    order: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(scenario.tasks, ()))
    for name, task in scenario.tasks.items():
        order.add(name, *(before for before in task.after if before in scenario.tasks))
    for name in order.static_order():
        task, everyone = scenario.tasks[name], recorder.agents
        inputs.add_world(scenario.evaluators[name].world())
        if task.stacks and not scenario.asynchronous:
            serve = inputs.serve(task, everyone)
            outcome = run_stacked(task.program(everyone), everyone.network, serve)
            recorder.outcome(name, everyone.ids, outcome)
        else:
            _run_one_by_one(task, inputs, recorder)


def _run_one_by_one(task: Task, inputs: SimulatedInputs, recorder: Recorder) -> None:
    network = recorder.agents.network
    fleet = [network.only(agent) for agent in range(network.size)]
    hosts = [inputs.serve(task, agents) for agents in fleet]

    def serve(agent: int, request: Any) -> Any:
        return hosts[agent](request)

    peers: Sequence[Endpoint]
    if task.asynchronous:
        starts = [partial(task.program, agents) for agents in fleet]
        peers = running = async_peers(starts, network, serve, task.rate)
        if task.steers:
            _tick_with_scans(task, running, inputs)
        else:
            _tick_until_complete(task, running, inputs, recorder)
    else:
        peers = run_peers([task.program(agents) for agents in fleet], network, serve)
    for peer in peers:
        if peer.result:
            serve(peer.agent, peer.result)
        recorder.radio[task.name][peer.agent] = peer.traffic.as_row()[0]
    recorder.review(task.name, inputs.time)


def _tick_with_scans(task: Task, peers: list[AsyncPeer], inputs: SimulatedInputs) -> None:
    assert task.scans
    for step in range(task.scans.steps):
        inputs.time = step * task.scans.period
        for peer in peers:
            _tick(task, peer, step, inputs)


def _tick_until_complete(
    task: Task, peers: list[AsyncPeer], inputs: SimulatedInputs, recorder: Recorder
) -> None:
    rate = task.rate
    for turn, (time, agent) in enumerate(turns(recorder.agents.network, rate)):
        inputs.time = time
        _tick(task, peers[agent], int(time * rate), inputs)
        if turn % len(peers) == 0 and recorder.review(task.name, time):
            return


def _tick(task: Task, peer: AsyncPeer, clock: int, inputs: SimulatedInputs) -> None:
    peer.position = inputs.position(peer.agent)
    peer.tick(clock)
    if peer.is_down:
        inputs.crash(task, peer.agent)
