"""The array's checks on its own stations."""
