"""Horizontal-to-vertical spectral ratios."""
