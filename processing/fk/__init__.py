"""Frequency-wavenumber methods."""
