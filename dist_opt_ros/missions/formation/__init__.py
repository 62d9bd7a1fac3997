"""Formation flight, by model predictive control."""
