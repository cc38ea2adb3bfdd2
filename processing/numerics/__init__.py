"""Array types, compilation and linear algebra. Nothing here knows of seismology."""
