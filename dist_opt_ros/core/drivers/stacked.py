"""The stacked driver: one generator holds all agents, and a mix is one sparse product."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dist_opt_ros.core.network.neighbourhood import Neighbourhood
from dist_opt_ros.core.network.topology import Network
from dist_opt_ros.core.requests import Program, Request, Sweep, T


def run_stacked(
    program: Program[T], network: Network, serve: Callable[[Any], Any] = lambda request: None
) -> T:
    """Run `program` to its end. `serve` answers what it asks of its host."""
    answer, neighbourhood = None, Neighbourhood(network.everyone())
    # A diverging method overflows before its stop test can say so.
    with np.errstate(over="ignore", invalid="ignore"):
        while True:
            try:
                request = program.send(answer)
            except StopIteration as stop:
                return stop.value
            if isinstance(request, Request):
                answer = request.answer(neighbourhood, request.arrays)
            elif isinstance(request, Sweep):
                answer = request.at_once()
            else:
                answer = serve(request)
