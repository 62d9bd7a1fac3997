"""Merge the swarm's sensors: plain and dynamic averages, and max-SNR weights."""
