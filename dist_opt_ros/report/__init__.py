"""Watching a run from outside: its recording, summary, folder and page."""
