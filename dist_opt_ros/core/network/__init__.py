"""Graphs, their weights, and the faults of their links."""
