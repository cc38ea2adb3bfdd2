"""The combined inversion of Scherbaum, Hinzen & Ohrnberger (2003).

Every model of a grid is tried: sediments with Vs = v₀ z^x and the paper's Vp and density, over its
half-space. Those whose misfits all stay under their thresholds are accepted.
"""

import numpy as np

from groundhum.config.sections.inversion import CombinedSettings
from groundhum.processing.forward import modes as forward
from groundhum.processing.inversion.misfit import predicted, thinned
from groundhum.processing.inversion.observations import Observations
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel, power_law
from groundhum.processing.results.site import CombinedSearch

_SUBLAYERS = 10
_VP_AT_ONE_METRE, _VP_EXPONENT, _DENSITY = 1470.0, 0.057, 2000.0
_ROCK = (0.0, 5200.0, 3000.0, 2700.0)
# Keeps Poisson's ratio positive in the grid's fastest corners.
_LEAST_VP_OVER_VS = 1.5
# Noise and body waves keep a measured H/V from reaching zero or infinity.
_LEAST_TILT_ERROR_RAD = 0.08
_ELLIPTICITY_POINTS = 20
_EXPONENTS = (0.0, 0.4)
# Each coarse grid keeps the models within this many times the thresholds, or the least misfit.
_COARSE_STEPS, _SLACKS = 15, (2.5, 1.3)

Range = tuple[float, float]


def sediment_models(v0_m_s: Floats, exponent: Floats, thickness_m: Floats) -> LayeredModel:
    """A stack of the paper's models, one for each element of the arguments."""
    edges_m = thickness_m[:, None] * np.linspace(0, 1, _SUBLAYERS + 1) ** 2
    vs = v0_m_s[:, None] * power_law(edges_m, exponent[:, None])
    vp = np.maximum(_VP_AT_ONE_METRE * power_law(edges_m, _VP_EXPONENT), _LEAST_VP_OVER_VS * vs)
    soil = np.diff(edges_m), vp, vs, np.full(vs.shape, _DENSITY)
    return LayeredModel(
        *(
            np.column_stack([part, np.full(len(vs), rock)])
            for part, rock in zip(soil, _ROCK, strict=True)
        )
    )


def grid_models(found: CombinedSearch) -> LayeredModel:
    """The stack of every model of a search, in the order of its flattened misfits."""
    return _grid(found.v0_m_s, found.exponent, found.thickness_m)


def _grid(*axes: Floats) -> LayeredModel:
    return sediment_models(*(axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")))


def combined_search(
    observations: Observations, settings: CombinedSettings, systematic_error: float
) -> CombinedSearch:
    """A misfit that the observations cannot give is NaN throughout, and excludes nothing.

    Coarse grids first narrow each range that is not set to where models are nearly accepted.
    """
    given = settings.v0_m_s, settings.exponent, settings.thickness_m
    ranges = [
        own or wide for own, wide in zip(given, _wide_ranges(observations, settings), strict=True)
    ]
    for slack in () if all(given) else _SLACKS:
        axes = _axes(ranges, min(settings.steps, _COARSE_STEPS))
        excess = _excess(_misfits(axes, observations, systematic_error), settings)
        near = np.nonzero(excess <= slack * max(excess.min(), 1))
        ranges = [
            own or (axis[max(index.min() - 1, 0)], axis[min(index.max() + 1, len(axis) - 1)])
            for own, axis, index in zip(given, axes, near, strict=True)
        ]
    axes = _axes(ranges, settings.steps)
    misfits = _misfits(axes, observations, systematic_error)
    return CombinedSearch(*axes, accepted=_excess(misfits, settings) <= 1, **misfits)


def _wide_ranges(observations: Observations, settings: CombinedSettings) -> list[Range]:
    velocity, wavelength_m = observations.fundamental("velocity_m_s"), observations.wavelength_m
    # The shortest wave travels at about the speed of the ground a quarter of its length down.
    speed, depth_m = velocity[wavelength_m.argmin()], max(wavelength_m.min() / 4, 1.0)
    least, greatest = settings.exponent or _EXPONENTS
    thickness_m = wavelength_m.min() / 3, wavelength_m.max() / 2
    if observations.peak_hz > 0:
        resonant_m = velocity.min() / (4 * observations.peak_hz)
        thickness_m = 0.6 * resonant_m, 4 * resonant_m
    v0_m_s = 0.85 * speed / depth_m**greatest, 1.15 * speed / depth_m**least
    return [v0_m_s, (least, greatest), thickness_m]


def _axes(ranges: list[Range], steps: int) -> tuple[Floats, Floats, Floats]:
    """The curve fixes v₀ most tightly, so that axis is the finest."""
    v0, exponent, thickness = ranges
    return (
        np.geomspace(*v0, 3 * steps if v0[0] < v0[1] else 1),
        np.linspace(*exponent, max(steps // 3, 3) if exponent[0] < exponent[1] else 1),
        np.geomspace(*thickness, steps if thickness[0] < thickness[1] else 1),
    )


def _misfits(
    axes: tuple[Floats, Floats, Floats], observations: Observations, systematic_error: float
) -> dict[str, Floats]:
    models = _grid(*axes)
    r_ellmax, r_ellmin = _extreme_misfits(models, observations)
    misfits = {
        "r_c": _velocity_misfit(models, observations, systematic_error),
        "r_ell": _shape_misfit(models, observations),
        "r_ellmax": r_ellmax,
        "r_ellmin": r_ellmin,
        "r_ellextr": (r_ellmax + r_ellmin) / 2,
    }
    return {name: values.reshape([len(axis) for axis in axes]) for name, values in misfits.items()}


def _excess(misfits: dict[str, Floats], settings: CombinedSettings) -> Floats:
    """Each model's greatest misfit over its threshold; inf where there is none."""
    ratios = [
        misfits[name] / limit
        for name, limit in settings.thresholds.items()
        if np.isfinite(misfits[name]).any()
    ]
    excess = np.max(ratios or [misfits["r_c"] * np.nan], axis=0)
    return np.where(np.isnan(excess), np.inf, excess)


def _velocity_misfit(models: LayeredModel, observations: Observations, systematic: float) -> Floats:
    """r_c, eq. 1: 1 for a curve that follows the ends of the error bars."""
    residuals = [
        (predicted(models, branch) - branch.velocity_m_s)
        / np.hypot(branch.std_m_s, systematic * branch.velocity_m_s)
        for branch in map(thinned, observations.branches)
    ]
    return np.sqrt(np.mean(np.hstack(residuals) ** 2, axis=1))


def _shape_misfit(models: LayeredModel, observations: Observations) -> Floats:
    """r_ell, on the arctangent of the ellipticity, which stays finite at the peak."""
    shape = observations.ellipticity
    if shape is None:
        return np.full(len(models.vs_m_s), np.nan)
    some = slice(None, None, -(-len(shape.value) // _ELLIPTICITY_POINTS))
    value = shape.value[some]
    ratio = forward.fundamental_ellipticity(models, shape.frequency_hz[some])
    error = np.hypot(shape.std[some] / (1 + value**2), _LEAST_TILT_ERROR_RAD)
    return np.sqrt(np.mean(((np.arctan(np.abs(ratio)) - np.arctan(value)) / error) ** 2, axis=1))


def _extreme_misfits(models: LayeredModel, observations: Observations) -> tuple[Floats, Floats]:
    """r_ellmax and r_ellmin. An extreme outside the band searched counts as lying at its edge."""
    peak_hz, trough_hz = observations.peak_hz, observations.trough_hz
    if not peak_hz > 0:
        missing = np.full(len(models.vs_m_s), np.nan)
        return missing, missing
    frequency_hz = np.geomspace(
        peak_hz / 2, 1.5 * np.fmax(trough_hz, 1.5 * peak_hz), _ELLIPTICITY_POINTS
    )
    ratio = forward.fundamental_ellipticity(models, frequency_hz)
    peaks_hz, troughs_hz = forward.ellipticity_extremes(frequency_hz, ratio)
    error = observations.extreme_error
    return np.abs(peaks_hz / peak_hz - 1) / error, np.abs(troughs_hz / trough_hz - 1) / error
