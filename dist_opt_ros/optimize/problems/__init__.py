"""Local costs and constraint sets."""
