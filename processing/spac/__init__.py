"""3c-MSPAC as published by Köhler et al. (2007)."""
