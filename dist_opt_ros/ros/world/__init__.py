"""The node that plays the simulated truth."""
