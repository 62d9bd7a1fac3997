"""Economic dispatch of power plants."""
