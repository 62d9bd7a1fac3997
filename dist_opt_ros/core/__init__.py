"""What everything else is built on: requests, networks, the in-process drivers, and `Task`."""

from dist_opt_ros.core.agreement import average
from dist_opt_ros.core.arrays import Array, apply, dot, limit, norm, random_stream
from dist_opt_ros.core.drivers.async_peer import AsyncPeer
from dist_opt_ros.core.drivers.endpoint import DropReason, Endpoint, Packet
from dist_opt_ros.core.drivers.peer import NOT_YET, Peer
from dist_opt_ros.core.drivers.stacked import run_stacked
from dist_opt_ros.core.grid import Grid
from dist_opt_ros.core.hosting import Actuate, Actuator, Handlers, Input, Outcome, Trace
from dist_opt_ros.core.messages import Messages
from dist_opt_ros.core.network.links import Graph
from dist_opt_ros.core.network.topology import Agents, Network
from dist_opt_ros.core.recording import Recording
from dist_opt_ros.core.requests import Exchange, Max, Mix, Program, Together, intercept
from dist_opt_ros.core.samples import Samples
from dist_opt_ros.core.settings import uav_name
from dist_opt_ros.core.site import Site
