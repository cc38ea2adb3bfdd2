"""A small recording to write in many forms, and ways to compare what is read back."""

import numpy as np
import obspy
from obspy.core import inventory as inv

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.spectra.transform import transform

#: A minute before midnight, so that an SDS archive has two days.
START = obspy.UTCDateTime("2024-02-29T23:59:00")
SECONDS = 180
PLACES = {"A1": (0.0, 0.0), "B2": (-18.0, 7.5), "C3": (24.0, 31.5)}
LATITUDE, LONGITUDE = 45.0, 6.0
# Metres in a degree there, on WGS 84.
_NORTH_M, _EAST_M = 111_131.78, 78_846.84


def noise_stream(rate_hz=100.0, seconds=SECONDS):
    rng = np.random.default_rng(5)
    return obspy.Stream(
        [
            obspy.Trace(
                rng.integers(-30_000, 30_000, round(seconds * rate_hz), dtype=np.int32),
                {"network": "UT", "station": name, "channel": f"HH{component}",
                 "starttime": START, "sampling_rate": rate_hz},
            )
            for name in PLACES
            for component in "ZNE"
        ]
    )  # fmt: skip


def station_table(folder, prefix="UT."):
    path = folder / "stations.csv"
    rows = [f"{prefix}{name},{x},{y}\n" for name, (x, y) in PLACES.items()]
    path.write_text("station,x_m,y_m\n" + "".join(rows))
    return path


def degrees(name):
    x, y = PLACES[name]
    return LATITUDE + y / _NORTH_M, LONGITUDE + x / _EAST_M


def inventory_of(stream):
    """With the usual directions for the channel codes, and no responses."""
    stations = []
    for name in sorted({trace.stats.station for trace in stream}):
        channels = [
            inv.Channel(
                trace.stats.channel, trace.stats.location, *degrees(name), 0, 0,
                azimuth=90 * (trace.stats.channel[-1] in "E2"),
                dip=-90 * (trace.stats.channel[-1] == "Z"),
                start_date=START - 86400,
            )
            for trace in stream.select(station=name)
        ]  # fmt: skip
        stations.append(inv.Station(name, *degrees(name), 0, channels, start_date=START - 86400))
    return inv.Inventory([inv.Network("UT", stations)], source="test")


def write_miniseed(stream, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    stream.write(str(path), "MSEED", **{"reclen": 512, **options})
    return path


def windows(source, seconds=SECONDS):
    return [source.window(START.ns + offset * 10**9, 30) for offset in range(0, seconds - 29, 15)]


def assert_same_windows(source, stream):
    """Every window holds the samples of `stream`, which is in order of station and Z, N, E."""
    for window in windows(source):
        assert len(window.channels) == len(stream)
        for segment, trace in zip(window.channels, stream, strict=True):
            rate_hz = trace.stats.sampling_rate
            first = round((window.start_ns - START.ns) * rate_hz / 1e9)
            assert segment.rate_hz == rate_hz
            assert abs(segment.start_ns - START.ns - first * 1e9 / rate_hz) < 2000
            assert np.array_equal(segment.samples, trace.data[first : first + round(30 * rate_hz)])


def ground_motion(source, offset_s=30):
    """(station, 3, bin) from 1 to 15 Hz, as the analysis sees it."""
    settings = Settings.model_validate({"analysis": {"window_s": 30, "reject_transients": False}})
    window = source.window(START.ns + offset_s * 10**9, 30)
    return transform(make_plan(settings, source.stations), window).values[:, :, 30:450]


def relative_error(values, expected):
    return np.linalg.norm(values - expected) / np.linalg.norm(expected)
