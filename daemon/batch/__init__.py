"""The engine on finished recordings."""
