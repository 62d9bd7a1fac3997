"""The most power from a wind farm, with no model of its wakes."""
