"""The service unit, alert rules and Grafana board, as package data."""
