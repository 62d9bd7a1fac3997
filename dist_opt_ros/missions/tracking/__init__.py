"""Find and follow the peaks of a field: the belief, the strategies and extremum seeking."""
