"""groundhum: surface-wave dispersion, H/V and Vs profiles from ambient vibrations."""
