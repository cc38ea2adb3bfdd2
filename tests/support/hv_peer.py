"""H/V of a recording, by us and by hvsrpy, with the settings of Geopsy's reference run."""

from functools import reduce
from operator import add

import numpy as np

from groundhum.config.settings import Settings
from groundhum.processing.hv.estimate import hv_results
from groundhum.processing.hv.sums import hv_sums
from groundhum.processing.spectra.quality import quality, quality_sums
from groundhum.processing.spectra.transform import transform

WINDOW_S = 60


def geopsy_settings(**hv):
    analysis = {"window_s": WINDOW_S, "overlap": 0, "taper": "tukey", "reject_transients": False}
    return Settings(analysis=analysis, hv={"min_frequency_hz": 0.3} | hv)


def all_windows(plan, archive):
    starts = (start for block in archive.blocks(plan) for start in plan.window_starts(block))
    return [archive.window(start, plan.window_s) for start in starts]


def our_hv(plan, windows, dispersion=None):
    spectra = [transform(plan, window) for window in windows]
    tones_hz = quality(plan, quality_sums(plan, spectra)).tones_hz
    sums = reduce(add, (hv_sums(plan, window) for window in spectra))
    return hv_results(plan, sums, tones_hz, dispersion)


def peer_hv(windows, station, frequency_hz, horizontals="squared_average", fft=None):
    """hvsrpy's result for the same windows of one station."""
    import hvsrpy

    records = []
    for window in windows:
        z, n, e = window.channels[3 * station : 3 * station + 3]
        if None not in (z, n, e):
            series = (hvsrpy.TimeSeries(c.samples, 1 / c.rate_hz) for c in (n, e, z))
            records.append(hvsrpy.SeismicRecording3C(*series))
            records[-1].detrend(type="linear")
    smoothing = {
        "operator": "konno_and_ohmachi",
        "bandwidth": 40,
        "center_frequencies_in_hz": np.array(frequency_hz),
    }
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        window_type_and_width=["tukey", 0.1],
        smoothing=smoothing,
        method_to_combine_horizontals=horizontals,
        fft_settings=fft,
    )
    return hvsrpy.process(records, settings)


def peer_verdicts(peer):
    """hvsrpy's three reliability and six clarity verdicts."""
    from hvsrpy import sesame

    curves = peer.frequency, peer.mean_curve(), peer.std_curve()
    reliability = sesame.reliability(WINDOW_S, len(peer.amplitude), *curves, verbose=0)
    clarity = sesame.clarity(*curves, peer.std_fn_frequency("normal"), verbose=0)
    return [bool(verdict) for verdict in (*reliability, *clarity)]
