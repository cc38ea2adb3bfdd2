"""Users' own dispersion curves."""
