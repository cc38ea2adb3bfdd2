"""A mode's measured phase velocities, each valid or with the cause that it is not.

A point is valid where the mode is plainly in the data, its wavenumber is well determined, and nine
models in ten have that mode close to it. The value is the measurement, never a model's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundhum.processing.dispersion.scoring import AMPLE_STATIONS
from groundhum.processing.dispersion.templates import Templates
from groundhum.processing.dispersion.views import View, best_suited
from groundhum.processing.inversion.coherency_misfit import near_field
from groundhum.processing.results.curves import Reason
from groundhum.processing.validity.identify import DEPARTURE, OWN_NEAR_FIELD, EnsembleModes, Reading

#: No velocity with a larger relative standard deviation is valid: two of them span the step
#: between close modes.
MOST_STD = 0.08
# The rise of χ² without the mode: four standard deviations, which chance gives 1 point in 30 000.
_PRESENT = 16.0
# A mode lies within three departures of a model's, and a wave further off may be another mode.
# The measurement's own error widens that, but less than in full, since a loose value says less
# about which mode it is.
_DEPARTURES, _OWN_ERRORS = 3.0, 1.5
_SURE = 0.9
# Half of the 10% that would make a point plainly wrong.
_MOST_LIKELY_ERROR = 0.05
# The median departure, in standard deviations. Most of a loose point's distance is its own error.
_USUAL_DEPARTURE = 0.67
# Of the channels' power. Sensors and ground leave about this much that no model explains.
_LEAST_POWER = 0.06
# A higher mode that no model gives this share of its wave is not looked for.
_FAINTEST = 0.03
# A blend is no measurement of a mode that is only a small part of it, unless the two touch.
_LEAST_OF_A_BLEND = 0.3
# Where two modes meet, the wave on the verticals passes from one to the other without a sign, and
# only horizontals tell how far apart they lie. Without them, a mode must hold twice what blends
# with it, here or at a wavenumber so many times higher, past any one meeting.
_MOST_OF_A_BLEND, _PAST_A_MEETING = 2 / 3, 1.5
# Above this share, what blends with a mode moves it by under a fifth of their distance.
_UNBLENDED = 0.8
# In ln k: errors that no fit shows, from averaging over the band and from its lopsided spectrum.
_FLOOR = 0.007
# And from aliases of other waves, at a wavelength of one spacing. It falls as the square of that.
_ALIASING = 0.025
# Shares of a correction that count as its standard deviation. The fit has already allowed for the
# shares of a blend, which make a wave too fast. Near sources make it too slow, and are so roughly
# modelled that the uncorrected value must stay within one and a half standard deviations.
_OF_BLEND_CORRECTION, _OF_NEAR_CORRECTION = 0.3, 0.7
# Standard deviations of a station's position, its sensor's phase and its clock. The last two take
# coherency from a pair as a longer wavenumber would.
_POSITION_M, _PHASE_RAD, _CLOCK_S = 0.01, 0.02, 1e-4


class Verdict(NamedTuple):
    """`std` and `sampling`, the part of it that more data reduces, are relative.

    It `is_disputed` if some models give the wave to another mode, and no horizontals can decide.
    """

    reason: Reason
    wavenumber: float = math.nan
    std: float = math.nan
    sampling: float = math.nan
    share: float = math.nan
    is_disputed: bool = False


def without_ground(views: Sequence[View], wave: int) -> Verdict:
    """Where too few waves were found for any model."""
    view = views[0]
    wavenumber = view.measurement.tracked[view.f, wave]
    outside = view.outside(2 * np.pi / wavenumber) if view.table(wave) else Reason.VALID
    return Verdict(view.ruled_out(wave) or outside or Reason.LOW_COHERENCE)


def judge(modes: EnsembleModes, f: int, views: Sequence[View], wave: int, number: int) -> Verdict:
    """Of mode `number` of Rayleigh (0) or Love (1) waves."""
    expected = modes.wavenumber[:, f, wave, number]
    usable = [view for view in views if not view.ruled_out(wave)]
    if not usable:
        return Verdict(views[0].ruled_out(wave))
    is_faint = number and modes.shares[f, :, 2 * wave, number].max() < _FAINTEST
    if is_faint or np.isnan(modes.typical[f, wave, number]):
        return Verdict(Reason.LOW_ENERGY)
    wavelength_m = 2 * np.pi / modes.typical[f, wave, number]
    resolving = [view for view in usable if wavelength_m >= view.limits.shortest_m]
    tables = [table for view in resolving for table in _tables(view, wave)]
    reading = modes.read(f, wave, number, tables) if tables else None
    if reading is None:
        return Verdict(
            best_suited(usable, wavelength_m).outside(wavelength_m) or Reason.LOW_COHERENCE
        )

    widest = max(table.aperture_m for table in tables)
    is_long = math.exp(reading.log_k) * widest < 2 * np.pi
    # An array sees no blend in a wave longer than itself, so only the models vouch for one. As much
    # of their correction as real modes stray from them is not made, and counts as error.
    doubted = min(max(reading.correction, 0.0), DEPARTURE) * is_long
    wavenumber = math.exp(reading.log_k - doubted)
    # Near sources and a blend move the same number, and the models cannot take out both. A long
    # higher mode always blends with the fundamental.
    own = OWN_NEAR_FIELD if reading.of_blend > _UNBLENDED and number == 0 else 1.0
    near = own * float(near_field(np.array(wavenumber), widest))
    phase = math.hypot(_PHASE_RAD, 2 * np.pi * tables[0].frequency_hz * _CLOCK_S)
    sensors = math.hypot(_POSITION_M / widest, 2 * (phase / (wavenumber * widest)) ** 2)
    corrected = max(
        _OF_BLEND_CORRECTION * reading.correction, -_OF_NEAR_CORRECTION * reading.correction
    )
    spacing_m = min(view.limits.spacing_m for view in resolving)
    aliases = _ALIASING * (wavenumber * spacing_m / (2 * np.pi)) ** 2
    std = math.hypot(reading.std, aliases, near, sensors, _FLOOR, corrected, doubted)
    seeing = [view for view in resolving if _tables(view, wave)]
    reason = min(view.outside(2 * np.pi / wavenumber) for view in seeing)
    reason = reason or _absence(reading, tables, wave)
    if not reason and all(view.measurement.one_sided[wave] for view in seeing):
        reason = Reason.ONE_SIDED
    if not reason and std > MOST_STD:
        reason = Reason.UNCERTAIN
        if reading.sampling < std / 2:
            # Waiting will not help: the wave is too long for the array, or blends with another.
            reason = (
                Reason.BEYOND_RESOLUTION
                if is_long and reading.share > _SURE
                else Reason.HIGHER_MODE
            )
    away = np.abs(np.log(expected) - reading.log_k)
    among_models = np.log(expected[~np.isnan(expected)]).var()
    farthest = math.hypot(_DEPARTURES * modes.departure, _OWN_ERRORS * std)
    if not reason and np.mean(away < farthest) < _SURE:
        reason = Reason.HIGHER_MODE if among_models > DEPARTURE**2 else Reason.NO_LAYERED_MODE
    # How much of its distance from the models is likely its own error, and not the ground's.
    straying = (_USUAL_DEPARTURE * modes.departure) ** 2 + among_models
    own_error = abs(math.log(wavenumber / modes.typical[f, wave, number])) / (1 + straying / std**2)
    if not reason and own_error > _MOST_LIKELY_ERROR:
        reason = Reason.UNCERTAIN
    if reading.gain < _PRESENT / 4:
        # With under two standard deviations of a wave, the value would be the models' alone.
        return Verdict(reason)
    is_disputed = reading.surely < _MOST_OF_A_BLEND and not any(view.table(1) for view in seeing)
    return Verdict(reason, wavenumber, std, reading.sampling, reading.share, is_disputed)


def anchored(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """One mode's, with disputed points valid only where shorter waves vouch for its number."""
    sure = [each.wavenumber for each in verdicts if not each.reason and not each.is_disputed]
    most = max(sure, default=0.0) / _PAST_A_MEETING
    return [
        each._replace(reason=each.reason or Reason.HIGHER_MODE)
        if each.is_disputed and each.wavenumber > most
        else each
        for each in verdicts
    ]


def _tables(view: View, wave: int) -> list[Templates]:
    """The verticals' alone serve Rayleigh waves where they can: no turned sensor disturbs them."""
    own, level = view.table(wave), view.table(1)
    if own is None:
        return []
    is_sparse = wave == 0 and len(own.observed.positions_m) < AMPLE_STATIONS
    return [own, level] if is_sparse and level else [own]


def _absence(reading: Reading, tables: Sequence[Templates], wave: int) -> Reason:
    power = max(table.shares[wave] for table in tables if len(table.shares) > wave)
    if reading.of_blend < _LEAST_OF_A_BLEND and abs(reading.correction) > _MOST_LIKELY_ERROR:
        return Reason.HIGHER_MODE
    if reading.gain > _PRESENT and power * reading.share > _LEAST_POWER:
        return Reason.VALID
    if power < 2 * _LEAST_POWER:
        is_coherent = max(table.shares.sum() for table in tables) > 0.5
        return Reason.LOW_ENERGY if is_coherent else Reason.LOW_COHERENCE
    return Reason.HIGHER_MODE if power > 0.5 or reading.share < 0.5 else Reason.LOW_COHERENCE
