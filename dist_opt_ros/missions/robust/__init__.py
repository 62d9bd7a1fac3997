"""Robust convex problems, by sampled constraints."""
