"""A scenario as a Gazebo world."""

from .files import RELEASES, Release, write_site

__all__ = ["RELEASES", "Release", "write_site"]
