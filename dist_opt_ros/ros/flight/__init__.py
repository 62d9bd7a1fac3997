"""The node of the safety layer."""
