"""The scenario sections of the applications."""

KINDS = ["robust", "minmax", "two_stage", "dispatch", "wind_farm", "formation"]
PLANTS = {"wind_farm": (1, 1), "formation": (2, 4)}
"""These act on something, which the world simulates: the sizes of a setpoint and a measurement."""
