"""The stations of `noise_stream`, and changes to it."""

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from support.recordings import (
    PLACES,
)

STATIONS = [Station(f"UT.{name}", *place) for name, place in PLACES.items()]


def array(**values):
    return Settings.model_validate({"array": values})


def relabelled(stream, scale=1, **stats):
    stream = stream.copy()
    for trace in stream:
        trace.data = trace.data * scale
        trace.stats.update(
            {k: v.format(trace.id[-1]) if isinstance(v, str) else v for k, v in stats.items()}
        )
    return stream


def turn(stream, azimuth_deg):
    """Makes the first station record down, and along `azimuth_deg` and 90° anticlockwise of it."""
    north, east = stream[1].data, stream[2].data
    stream[0].data = -stream[0].data
    for trace, code, angle in zip(
        stream[1:3], "12", np.radians([azimuth_deg, azimuth_deg - 90]), strict=True
    ):
        trace.data = north * np.cos(angle) + east * np.sin(angle)
        trace.stats.channel = f"HH{code}"
    return [(0, 90), (azimuth_deg, 0), (azimuth_deg - 90, 0)]
