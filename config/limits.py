"""The sizes beyond which input is refused. The manual states them."""

#: Cross-spectral matrices grow with the square of this.
MAX_STATIONS = 250
#: Each set-up is analysed on its own.
MAX_SETUPS = 1000
MAX_RATE_HZ = 4000.0
#: Beyond this, an array is not flat, and a position is far more likely mistyped.
MAX_APERTURE_M = 100_000.0
#: Below this, the positions cannot be in metres.
MIN_APERTURE_M = 0.5
#: Two sensors cannot stand closer than this.
MIN_SPACING_M = 0.05

MAX_SETTINGS_BYTES = 1 << 18
MAX_TABLE_BYTES = 4 << 20
#: GPX, KML and GeoJSON may carry long tracks beside their points.
MAX_FEATURE_BYTES = 16 << 20
MAX_STATIONXML_BYTES = 256 << 20
