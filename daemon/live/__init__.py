"""The engine on a live array."""
