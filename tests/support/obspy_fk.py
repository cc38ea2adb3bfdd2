"""ObsPy's conventional f-k and ours, on the same windows, taper, bins and slownesses."""

import math

import numpy as np
import obspy
import scipy.fft
from obspy.core.util import AttribDict
from obspy.signal.array_analysis import array_processing
from obspy.signal.invsim import cosine_taper
from obspy.signal.util import next_pow_2

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.fk.cvfk import cvfk_peaks
from groundhum.processing.fk.grid import Grid

WINDOW_S = 30
BANDWIDTH = 0.05
#: 101 × 101 points.
LIMIT_S_M, STEP_S_M = 7e-3, 0.14e-3
# The first minutes of wghs-c50 hold sensor transients.
_START = obspy.UTCDateTime("2017-06-09T22:32:00")


def read_wghs(folder):
    """The vertical traces, and all samples as (component, station, sample)."""
    verticals, samples = obspy.Stream(), []
    for line in (folder / "stations.txt").read_text().splitlines():
        name, x, y = line.split()
        stream = obspy.read(folder / "waveforms" / f"{name.replace('_', '.')}.WGHS_C50.miniseed")
        stream.trim(_START, _START + 55 * WINDOW_S)
        traces = [stream.select(component=component)[0] for component in "ZNE"]
        traces[0].stats.starttime = _START
        traces[0].stats.coordinates = AttribDict(x=float(x) / 1e3, y=float(y) / 1e3, elevation=0)
        verticals += traces[0]
        samples.append([trace.data for trace in traces])
    return verticals, np.swapaxes(samples, 0, 1)


def obspy_peaks(verticals, frequency_hz, windows):
    """(frequency, window, 3): east and north slowness towards the source, and semblance."""
    limit, peaks = LIMIT_S_M * 1e3, []
    for centre in frequency_hz:
        _, semblance, _, backazimuth, slowness = array_processing(
            verticals, WINDOW_S, 1.0, -limit, limit, -limit, limit, STEP_S_M * 1e3, -1e9, -1e9,
            centre * (1 - BANDWIDTH), centre * (1 + BANDWIDTH), _START, _START + windows * WINDOW_S,
            prewhiten=0, coordsys="xy", timestamp="julsec", method=0,
        ).T  # fmt: skip
        angle = np.radians(backazimuth)
        peaks.append([slowness * np.sin(angle) / 1e3, slowness * np.cos(angle) / 1e3, semblance])
    return np.swapaxes(peaks, 1, 2)


def our_peaks(verticals, samples, frequency_hz, windows):
    """The same from `samples` of one or three components, in the disc around ObsPy's square."""
    rate_hz = verticals[0].stats.sampling_rate
    count = round(WINDOW_S * rate_hz)
    size = next_pow_2(count)
    cut = samples[..., : windows * count].reshape(len(samples), -1, windows, count)
    cut = (cut - cut.mean(axis=-1, keepdims=True)).astype(np.float32)
    spectra = scipy.fft.rfft(cut * cosine_taper(count, p=0.22).astype(np.float32), size)

    positions = 1e3 * np.array([(t.stats.coordinates.x, t.stats.coordinates.y) for t in verticals])
    limits = 2 * math.pi * np.asarray(frequency_hz) * LIMIT_S_M * math.sqrt(2)
    grid, peaks = Grid(Geometry(positions), limits.max()), []
    for centre, limit in zip(frequency_hz, limits, strict=True):
        middle = centre * size / rate_hz
        bins = np.arange(
            int(middle * (1 - BANDWIDTH) + 0.5), int(middle * (1 + BANDWIDTH) + 0.5) + 1
        )
        band = np.zeros((windows, 3, len(positions), len(bins)), dtype=np.complex64)
        band[:, : len(samples)] = spectra[..., bins[0] : bins[-1] + 1].transpose(2, 0, 1, 3)
        k, semblance = cvfk_peaks(grid, band, bins / middle, limit)
        peaks.append(np.column_stack([k[:, 0] / (2 * math.pi * centre), semblance[:, 0]]))
    return np.array(peaks)


def same_peak(ours, theirs):
    """For each of our peaks in ObsPy's square, whether ObsPy's is within one grid step of it."""
    inside = ~(np.abs(ours[..., :2]).max(axis=-1) > LIMIT_S_M)
    return np.abs(ours - theirs)[..., :2].max(axis=-1)[inside] <= STEP_S_M
