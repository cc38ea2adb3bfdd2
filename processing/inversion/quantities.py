"""What an ensemble says about a site, and what the band leaves it unable to say."""

import math

import numpy as np

from groundhum.processing.forward.sh_transfer import first_resonance, sh_transfer
from groundhum.processing.inversion.observations import Observations
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.site import Profile, Quantity, Transfer

#: Each class with its lowest Vs30 in m/s, by EN 1998-1:2004 table 3.1, the NEHRP provisions up to
#: 2015, and ASCE 7-22 table 20.2-1. The classes that need a soil's description are left out.
EC8 = (("A", 800), ("B", 360), ("C", 180), ("D", 0))
NEHRP = (("A", 1500), ("B", 760), ("C", 360), ("D", 180), ("E", 0))
ASCE7_22 = tuple(
    (name, 0.3048 * feet_s)
    for name, feet_s in {
        "A": 5000, "B": 3000, "BC": 2100, "C": 1450, "CD": 1000, "D": 700, "DE": 500, "E": 0,
    }.items()
)  # fmt: skip
# EC8's E is 5 to 20 m of ground as slow as C or D, on ground as fast as A.
_E_COVER_M = (5.0, 20.0)

PERCENTILES = (5, 50, 95)
_NORMAL_95 = 1.645

# Vs30 is close to the Rayleigh velocity at a wavelength of about 40 m. The band must hold it, with
# a margin on both sides.
_VS30_WAVELENGTHS_M = (30.0, 50.0)
#: A top layer of half the speed passes for a gentle gradient up to this share of the shortest
#: wavelength, and then adds more travel time than the models that fit.
HIDDEN_TOP = 1 / 15
# The widest 90% intervals, as high over low, that still count as knowing something.
_WIDEST_VS30, _WIDEST_VS, _WIDEST_DEPTH, _WIDEST_RESONANCE, _WIDEST_HEIGHT = 1.3, 2.0, 1.8, 1.6, 2.5
# A contrast at depth z: in three of four models, Vs at 1.3 z is 1.5 times that at z / 1.3.
_LEAST_CONTRAST, _AGREEMENT = 1.5, 1.3
# Below this share of a model's resonance, a measured H/V peak comes from deeper than the model.
_DEEPER_PEAK = 0.6
# Below this share of the lowest measured frequency, ground beyond reach sets the resonance.
_BELOW_THE_BAND = 0.8


def profile(models: LayeredModel, reach_m: float, has_vs30: bool = False) -> Profile:
    """Down to `reach_m`, or to the last depth at which Vs is known within a factor of two.

    Where the travel time from 30 m is known, the data do speak of that depth, if loosely.
    """
    least_m = 30.0 * has_vs30
    depth_m = max(reach_m, least_m) * np.linspace(0, 1, 241) ** 2
    low, median, high = np.percentile(models.vs_at(depth_m), PERCENTILES, axis=0)
    resolved = high < _WIDEST_VS * low
    # Just above and below an uncertain interface the band is wide, but not for lack of reach.
    stop = np.flatnonzero(resolved).max(initial=0) + 1
    stop = np.searchsorted(depth_m, 1.5 * depth_m[stop - 1], side="right")
    stop = max(stop, np.searchsorted(depth_m, least_m) + 1)
    return Profile(depth_m[:stop], low[:stop], median[:stop], high[:stop])


def vs30(models: LayeredModel, observations: Observations) -> Quantity:
    shortest_m, longest_m = observations.wavelength_m.min(), observations.wavelength_m.max()
    if shortest_m > _VS30_WAVELENGTHS_M[0]:
        return Quantity(
            reason=f"the shortest wavelength, {shortest_m:.0f} m, does not resolve the top 30 m: "
            "add closer stations"
        )
    if longest_m < _VS30_WAVELENGTHS_M[1]:
        return Quantity(
            reason=f"the longest wavelength, {longest_m:.0f} m, does not reach 30 m down: "
            "widen the array"
        )
    low, median, high = np.percentile(models.average_vs(), PERCENTILES)
    hidden_s = HIDDEN_TOP * shortest_m / np.median(models.vs_m_s[:, 0])
    low = median - np.hypot(median - low, median - 30 / (30 / median + hidden_s))
    return _quantity(float(median), float(low), float(high), _WIDEST_VS30)


def site_class(vs30_m_s: Quantity, classes: tuple[tuple[str, float], ...]) -> str:
    """The median's class, then any other that the interval reaches."""
    if not vs30_m_s.known:
        return ""
    ends = vs30_m_s.value, vs30_m_s.low, vs30_m_s.high
    names = (next(name for name, least in classes if value >= least) for value in ends)
    return "/".join(dict.fromkeys(names))


def ec8_class(vs30_m_s: Quantity, models: LayeredModel) -> str:
    """`site_class`, with E first if most models show it, and last if one in twenty does."""
    if not vs30_m_s.known:
        return ""
    is_rock = np.minimum.accumulate(models.vs_m_s[:, ::-1], axis=1)[:, ::-1] > dict(EC8)["A"]
    cover_m = np.sum(models.thickness_m * ~is_rock, axis=1)
    time_s = np.sum(models.thickness_m * ~is_rock / models.vs_m_s, axis=1)
    is_thin = is_rock[:, -1] & (cover_m >= _E_COVER_M[0]) & (cover_m <= _E_COVER_M[1])
    percent = 100 * np.mean(is_thin & (cover_m < dict(EC8)["B"] * time_s))
    plain = site_class(vs30_m_s, EC8)
    return (plain, f"{plain}/E", f"E/{plain}", "E")[np.searchsorted(PERCENTILES, percent)]


def contrast_depth(models: LayeredModel, shallowest_m: float, deepest_m: float) -> Quantity:
    """The depth of the greatest rise in Vs on which the models agree, between those depths.

    Where the data say little, every model has its own strong interface, and none of them counts.
    """
    around_m = np.geomspace(shallowest_m, max(deepest_m, shallowest_m), 60)[None]
    agreed = np.percentile(_rise(models, around_m, _AGREEMENT), 25, axis=0)
    none = Quantity(reason=f"the data need no strong contrast above {deepest_m:.0f} m")
    if agreed.max() < _LEAST_CONTRAST:
        return none
    depth_m = models.top_m[:, 1:]
    near = np.abs(np.log(depth_m / around_m[0, agreed.argmax()])) < np.log(_WIDEST_DEPTH)
    # Thin layers in between must not hide a contrast; among them, the sharpest step counts.
    strength = _rise(models, depth_m, 1.1) * (models.vs_m_s[:, 1:] / models.vs_m_s[:, :-1]) ** 0.1
    main = np.where(near, strength, strength / 100).argmax(axis=1)
    found = _interval(depth_m[np.arange(len(main)), main], _WIDEST_DEPTH)
    # The rise at the deepest depth takes in ground below it.
    return none if found.value > deepest_m else found


def _rise(models: LayeredModel, depth_m: Floats, factor: float) -> Floats:
    return models.vs_at(depth_m * factor) / models.vs_at(depth_m / factor)


def amplification(
    models: LayeredModel, observations: Observations, quality: float
) -> tuple[Transfer | None, Quantity, Quantity]:
    """The transfer function, and its first peak's frequency and height, where they are known."""
    band_hz = observations.fundamental("frequency_hz")
    lowest_hz = np.fmin(band_hz.min(), observations.peak_hz)
    frequency_hz = np.geomspace(lowest_hz / 5, 1.5 * band_hz.max(), 400)
    transfer = sh_transfer(models, frequency_hz, quality)
    peak_hz, height = first_resonance(frequency_hz, transfer)
    found = np.isfinite(peak_hz)
    if found.mean() < 0.9:
        resonance = Quantity(reason="the models have no clear resonance")
    else:
        resonance = _interval(peak_hz[found], _WIDEST_RESONANCE)
    if observations.peak_hz < _DEEPER_PEAK * resonance.value:
        resonance = Quantity(
            reason=f"the H/V peak at {observations.peak_hz:.2g} Hz comes from deeper than the "
            "curves reach"
        )
    elif resonance.value < _BELOW_THE_BAND * np.fmin(band_hz.min(), observations.peak_hz):
        resonance = Quantity(reason="the resonance lies below the measured band")
    if not resonance.known:
        # A clear H/V peak is itself a measurement of the resonance, though not of its height.
        reach = math.exp(_NORMAL_95 * observations.extreme_error)
        measured = Quantity(*(observations.peak_hz * np.array([1, 1 / reach, reach])).tolist())
        return None, measured if measured.known else resonance, resonance
    bands = np.percentile(transfer, PERCENTILES, axis=0)
    return Transfer(frequency_hz, *bands), resonance, _interval(height[found], _WIDEST_HEIGHT)


def _interval(values: Floats, widest: float) -> Quantity:
    low, median, high = np.percentile(values, PERCENTILES).tolist()
    return _quantity(median, low, high, widest)


def _quantity(median: float, low: float, high: float, widest: float) -> Quantity:
    if high > widest * low:
        return Quantity(reason=f"models that fit differ in it by a factor of {high / low:.1f}")
    return Quantity(median, low, high)
