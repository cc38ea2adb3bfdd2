"""Readers of station coordinates and sensor descriptions."""
