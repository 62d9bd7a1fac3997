"""Two-stage stochastic programs, by progressive hedging."""
