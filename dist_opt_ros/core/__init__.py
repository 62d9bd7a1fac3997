"""What everything else is built on: requests, networks, the in-process drivers, and `Task`."""

from .agreement import average
from .arrays import Array, apply, dot, limit, norm, random_stream
from .drivers.async_peer import AsyncPeer
from .drivers.endpoint import DropReason, Endpoint, Packet
from .drivers.peer import NOT_YET, Peer
from .drivers.stacked import run_stacked
from .grid import Grid
from .hosting import Actuate, Actuator, Handlers, Input, Outcome, Trace
from .messages import Messages
from .network.links import Graph
from .network.topology import Agents, Network
from .recording import Recording
from .requests import Exchange, Max, Mix, Program, Together, intercept
from .samples import Samples
from .settings import uav_name
from .site import Site
