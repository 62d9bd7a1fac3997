"""A scenario as a Gazebo world."""

from .files import RELEASES, Release, write_site
from .gas import clouds, leak_name
from .shapes import drift_topics

__all__ = ["RELEASES", "Release", "clouds", "drift_topics", "leak_name", "write_site"]
