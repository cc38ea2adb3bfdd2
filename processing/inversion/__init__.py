"""Layered models, their forward problems and their inversion."""
