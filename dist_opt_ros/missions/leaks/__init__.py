"""Find where leaks are and how much they give off, from a flight in wind or from logs."""
