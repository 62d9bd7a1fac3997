"""Minimise the sum of the UAVs' private costs, or agree on their values."""
