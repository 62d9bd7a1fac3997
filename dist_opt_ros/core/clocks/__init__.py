"""Lines up the samples of UAVs whose clocks differ, drift and jump."""
