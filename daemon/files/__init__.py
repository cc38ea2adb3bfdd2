"""Waveform files as a source of windows."""
