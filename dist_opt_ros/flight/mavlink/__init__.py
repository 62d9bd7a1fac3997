"""MAVLink, from bytes to commands."""
