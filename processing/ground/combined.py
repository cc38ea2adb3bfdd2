"""The combined inversion of Scherbaum, Hinzen & Ohrnberger (2003).

Every model of a grid is tried: sediments with Vs = v₀ z^x and the paper's Vp and density, over its
half-space. Those whose misfits all stay under their thresholds are accepted.
"""

import numpy as np

from groundhum.config.sections.inversion import CombinedSettings
from groundhum.processing.arrays import Floats
from groundhum.processing.ground import forward
from groundhum.processing.ground.misfit import predicted, thinned
from groundhum.processing.ground.model import LayeredModel, power_law
from groundhum.processing.ground.observations import Observations
from groundhum.processing.results.site import CombinedSearch

_SUBLAYERS = 10
_VP_AT_ONE_METRE, _VP_EXPONENT, _DENSITY = 1470.0, 0.057, 2000.0
_ROCK = (0.0, 5200.0, 3000.0, 2700.0)
# Keeps Poisson's ratio positive in the grid's fastest corners.
_LEAST_VP_OVER_VS = 1.5
# Noise and body waves keep a measured H/V from reaching zero or infinity.
_LEAST_TILT_ERROR_RAD = 0.08
_ELLIPTICITY_POINTS = 20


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
    """A misfit that the observations cannot give is NaN throughout, and excludes nothing."""
    v0_m_s, exponent, thickness_m = _axes(observations, settings)
    models = _grid(v0_m_s, exponent, thickness_m)
    r_ellmax, r_ellmin = _extreme_misfits(models, observations)
    misfits = {
        "r_c": _velocity_misfit(models, observations, systematic_error),
        "r_ell": _shape_misfit(models, observations),
        "r_ellmax": r_ellmax,
        "r_ellmin": r_ellmin,
        "r_ellextr": (r_ellmax + r_ellmin) / 2,
    }
    shape = len(v0_m_s), len(exponent), len(thickness_m)
    misfits = {name: values.reshape(shape) for name, values in misfits.items()}
    tests = [
        misfits[name] <= limit
        for name, limit in settings.thresholds.items()
        if np.isfinite(misfits[name]).any()
    ]
    accepted = np.all(tests, axis=0) if tests else np.zeros(shape, dtype=bool)
    return CombinedSearch(v0_m_s, exponent, thickness_m, accepted=accepted, **misfits)


def _axes(observations: Observations, settings: CombinedSettings) -> tuple[Floats, Floats, Floats]:
    velocity, wavelength_m = observations.fundamental("velocity_m_s"), observations.wavelength_m
    # The shortest wave travels at about the speed of the ground a quarter of its length down.
    speed, depth_m = velocity[wavelength_m.argmin()], max(wavelength_m.min() / 4, 1.0)
    v0 = (
        0.85 * speed / depth_m ** settings.exponent[1],
        1.15 * speed / depth_m ** settings.exponent[0],
    )
    thickness = wavelength_m.min() / 3, wavelength_m.max() / 2
    if observations.peak_hz > 0:
        resonant_m = velocity.min() / (4 * observations.peak_hz)
        thickness = 0.6 * resonant_m, 3 * resonant_m
    return (
        np.unique(np.geomspace(*(settings.v0_m_s or v0), settings.steps)),
        np.unique(np.linspace(*settings.exponent, max(settings.steps // 3, 3))),
        np.unique(np.geomspace(*(settings.thickness_m or thickness), settings.steps)),
    )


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
