"""Distributed optimization: problems, methods, their catalogue, tuning and stop tests."""
