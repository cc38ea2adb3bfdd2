"""From windows of samples to spectra and cross-spectra, with quality control."""
