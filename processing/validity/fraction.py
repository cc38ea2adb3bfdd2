"""The Love fraction: the share of all Love modes in the power of the horizontals' waves."""

import math
from collections.abc import Sequence

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.dispersion.views import View
from groundhum.processing.inversion.coherency_misfit import near_field
from groundhum.processing.inversion.mode_powers import MODES
from groundhum.processing.results.curves import Reason
from groundhum.processing.validity.identify import EnsembleModes

#: No fraction with a larger standard deviation is valid: a tenth is then two of them.
MOST_STD = 0.05
_LEAST_COHERENT = 0.3
_FLOOR = 0.01
# A wave shows where it comes from if its phase turns by this much across the array.
_LEAST_PHASE = 2.0
# Near sources move the fraction by about this much of what they do to ln velocity.
_NEAR_FIELD = 0.3
# As standard deviations, shares of: the difference from the local fit, which knows no modes;
# the power that may be waves too short to see; and that of body waves, which fit either motion.
_OF_DIFFERENCE, _OF_UNSEEN, _OF_BODY = 1 / 3, 0.07, 0.25


def judge_fraction(
    modes: EnsembleModes, f: int, views: Sequence[View]
) -> tuple[float, float, Reason]:
    """The value, its standard deviation and its reason. Valid set-ups are averaged."""
    found = [_of_one(modes, f, view) for view in views]
    valid = np.array([each[:2] for each in found if not each[2]])
    if len(valid) == 0:
        return min(found, key=lambda each: np.nan_to_num(each[1], nan=np.inf))
    weights = valid[:, 1] ** -2 / np.sum(valid[:, 1] ** -2)
    mean = weights @ valid[:, 0]
    # Set-ups are recorded at different times, and the sources change.
    std = math.sqrt(valid[:, 1].min() ** 2 + weights @ (valid[:, 0] - mean) ** 2)
    return mean, std, Reason.UNCERTAIN if std > MOST_STD else Reason.VALID


def _of_one(modes: EnsembleModes, f: int, view: View) -> tuple[float, float, Reason]:
    table, strongest = view.table(1), modes.shares[f, :, 2].mean(axis=0).argmax()
    love_m = 2 * np.pi / np.nan_to_num(modes.typical[f, 1, strongest], nan=1e-9)
    if table is None:
        return math.nan, math.nan, view.ruled_out(1) or view.outside(love_m) or Reason.LOW_COHERENCE
    wavenumber, power = modes.fitted(f, [table])[:, 0].swapaxes(0, 1)
    totals = power.sum(axis=2)
    coherent = float(np.median(totals.sum(axis=1)))
    fractions = totals[:, 1] / (totals.sum(axis=1) + 1e-9)
    value = float(np.median(fractions))
    local, local_std = view.measurement.fraction[view.f]
    # Waves too short for the array pass for noise, and waves from below for either motion.
    is_short = modes.wavenumber[:, f] * view.limits.spacing_m > np.pi
    unseen = (1 - min(coherent, 1)) * np.mean(
        np.sum(modes.shares[f, :, 1:] * is_short, axis=2), 0
    ).max()
    from_below = np.median(power[:, :, MODES].sum(axis=1)) / max(coherent, 1e-9)
    typical = np.sum(wavenumber * power) / (np.sum(power) + 1e-9) + 1e-9
    near = _NEAR_FIELD * float(near_field(np.array(typical), table.aperture_m))
    doubts = _OF_DIFFERENCE * (value - local), _OF_UNSEEN * unseen, _OF_BODY * from_below, near
    std = math.hypot(local_std, float(fractions.std()), _FLOOR, *doubts)
    reason = view.outside(2 * np.pi / typical)
    if not reason and coherent < _LEAST_COHERENT:
        reason = Reason.LOW_COHERENCE
    is_pair = len(table.observed.positions_m) < MIN_ARRAY_STATIONS
    if not reason and (is_pair or typical * table.aperture_m < _LEAST_PHASE):
        # Without their direction, Love waves from one side are Rayleigh waves from another.
        reason = Reason.BEYOND_RESOLUTION
    if not reason and view.measurement.one_sided[1]:
        reason = Reason.ONE_SIDED
    if not reason and not std <= MOST_STD:
        reason = Reason.ALIASED if _OF_UNSEEN * unseen > std / 2 else Reason.UNCERTAIN
    return value, std, reason
