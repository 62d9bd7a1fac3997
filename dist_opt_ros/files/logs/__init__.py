"""Survey logs: places, gas and wind."""
