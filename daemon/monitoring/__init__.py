"""Telling the operator: checks before a start, status, metrics and messages."""
