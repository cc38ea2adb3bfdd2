"""A SeedLink server for recordings, and the demo that it feeds."""
