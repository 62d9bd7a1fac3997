"""Reads what users' own drivers publish, each in its own frame and by its own clock."""
