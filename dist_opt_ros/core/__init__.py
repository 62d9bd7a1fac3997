"""What everything else is built on: requests, networks, the in-process drivers, and `Task`."""
