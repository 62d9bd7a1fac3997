"""Nodes that only watch."""
