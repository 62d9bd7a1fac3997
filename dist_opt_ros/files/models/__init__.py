"""Optimization models: MPS, SMPS, SIPLIB and MATPOWER."""
