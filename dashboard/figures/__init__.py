"""Plotly figures of the results."""
