"""Which mode each measured wave is, and whether its value can be trusted."""
