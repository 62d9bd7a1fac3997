"""Which processes a run starts, and how they are kept apart and stopped."""
