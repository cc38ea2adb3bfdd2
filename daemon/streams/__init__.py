"""Channels, packets and runs of samples, the same for files and live data."""
