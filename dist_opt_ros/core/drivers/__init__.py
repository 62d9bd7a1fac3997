"""The drivers that answer a program's requests, and a UAV's end of the radio."""
