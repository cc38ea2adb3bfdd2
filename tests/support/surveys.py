"""Results whose layout, valid wavelengths and Vs30 a test sets by hand."""

from dataclasses import replace

import numpy as np

from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.results.site import Quantity, Site
from groundhum.processing.simulation.layouts import layout
from support.staged import staged

VELOCITY_M_S = 250.0


def site(width=np.nan, depth_m=40.0):
    unknown = Quantity(reason="the curves are too short")
    vs30 = Quantity(*(VELOCITY_M_S * np.array([1, 1 - width, 1 + width]))) if width > 0 else unknown
    return Site(vs30, unknown, unknown, unknown, max_depth_m=depth_m)


def survey(aperture_m, valid_m, minutes=20, others=None, remaining_s=0.0, **fields):
    """Seven sensors. `others` is the reason of every point, where `valid_m` is None."""
    base = staged().latest
    count = len(base.dispersion.frequency_hz)
    wavelength_m = np.geomspace(*(valid_m or (5, 100))[::-1], count)
    reason = np.full(count, Reason.VALID if valid_m else others, np.uint8)
    curve = Curve(np.full(count, VELOCITY_M_S), np.full(count, 5.0), reason)
    return replace(
        base,
        end_ns=base.start_ns + minutes * 60 * 10**9,
        positions_m=np.array([(s.x_m, s.y_m) for s in layout("spiral", 7, aperture_m)]),
        dispersion=replace(
            base.dispersion, frequency_hz=VELOCITY_M_S / wavelength_m, rayleigh=curve, love=curve
        ),
        convergence=replace(base.convergence, recorded_s=60.0 * minutes, remaining_s=remaining_s),
        **{"findings": ()} | fields,
    )


def one_after_another(*setups):
    """The last one's curves and site stand for them all."""
    hour_ns = 3600 * 10**9
    timed = [
        replace(each, start_ns=each.start_ns + n * hour_ns, end_ns=each.end_ns + n * hour_ns)
        for n, each in enumerate(setups)
    ]
    return replace(timed[-1], setups=tuple(timed))
