"""Ambient vibrations with a known truth."""
