"""The rolling waveform buffer."""
