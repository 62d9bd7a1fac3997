"""What the launch files are made of."""

from .onboard import vehicle
from .swarm import gazebo, simulation

__all__ = ["gazebo", "simulation", "vehicle"]
