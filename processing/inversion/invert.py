"""From curves to a site: profile, Vs30, bedrock depth and amplification."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.config.sections.inversion import InversionSettings
from groundhum.config.settings import Settings
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.dispersion.polarisation import NOT_SURFACE_WAVES
from groundhum.processing.forward.modes import FINE
from groundhum.processing.inversion import quantities
from groundhum.processing.inversion.combined import combined_search, grid_models
from groundhum.processing.inversion.families import families, reach_m
from groundhum.processing.inversion.interpret import coherency_problem
from groundhum.processing.inversion.misfit import Misfit, predicted
from groundhum.processing.inversion.observations import Observations, observe
from groundhum.processing.inversion.posterior import ENSEMBLE_SIZE, Posterior, explore
from groundhum.processing.inversion.profile_sample import sample_ground
from groundhum.processing.inversion.sparse_setups import joined
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Branch, Ensemble, Fit, Quantity, Site

LEAST_POINTS = 5

_LEAST_WAVELENGTH_RATIO = 1.5
# Beyond this RMS relative misfit the curves are not those of flat layers, or not those modes.
_WORST_MISFIT = 0.1
_NOTABLE_STRAIN = 2.0
_ENOUGH_MODELS, _ENOUGH_ACCEPTED = 50_000, 20


def invert(
    results: Results,
    settings: Settings,
    previous: Site | None = None,
    measurements: Sequence[Measurement] = (),
) -> Site:
    """The site behind an analysis, starting from the `previous` ensemble if given.

    The default method fits the coherencies of the set-ups' `measurements`. Without them, and for
    one wave or the user's own layers, the valid points are fitted.
    """
    if any(finding.kind == NOT_SURFACE_WAVES for finding in results.findings):
        return _no_site("the waves are not surface waves of layered ground")
    ground = results.wavefield.ground if results.wavefield else None
    return invert_observations(observe(results), settings.inversion, previous, measurements, ground)


def invert_observations(
    observations: Observations,
    settings: InversionSettings,
    previous: Site | None = None,
    measurements: Sequence[Measurement] = (),
    ground: Ground | None = None,
) -> Site:
    """With too little to invert, the site has no models and says why."""
    is_ensemble = settings.method == "ensemble" and not settings.layers
    measurements = joined(measurements, ground)
    problem = coherency_problem(measurements) if is_ensemble and settings.waves == "joint" else None
    every_mode = settings.higher_modes or problem is not None
    chosen = tuple(
        branch
        for branch in observations.branches
        if settings.waves in ("joint", branch.wave) and (branch.mode == 0 or every_mode)
    )
    observations = replace(observations, branches=chosen)
    points = sum(len(branch.frequency_hz) for branch in chosen if branch.mode == 0)
    if points < LEAST_POINTS:
        kind = "" if settings.waves == "joint" else f" {settings.waves.title()}"
        return _no_site(
            f"an inversion needs {LEAST_POINTS} valid{kind} points, and there are {points}"
        )
    if observations.wavelength_m.max() < _LEAST_WAVELENGTH_RATIO * observations.wavelength_m.min():
        return _no_site("the valid points span too few wavelengths for an inversion")
    if settings.method == "combined":
        return _combined(observations, settings)
    earlier = previous.ensemble if previous else None
    hv_peak = settings.hv_peak and observations.peak_hz > 0
    found: Posterior | None
    if is_ensemble:
        found = sample_ground(observations, settings, problem, ground, earlier)
    else:
        misfit = Misfit(observations, settings.systematic_error, hv_peak)
        found = explore(
            misfit, families(observations, settings), settings.models, settings.seed, earlier
        )
    if found is None:
        return _no_site("no model within the ranges has these modes at these frequencies")
    notes = list(found.notes)
    if settings.hv_peak and not hv_peak:
        notes.append("there is no H/V peak to fit")
    if settings.models < _ENOUGH_MODELS:
        notes.append(f"with under {_ENOUGH_MODELS} models the intervals may be too narrow")
    if found.strain > _NOTABLE_STRAIN:
        notes.append(
            f"the best model misses the data by {found.strain**0.5:.1f} times their errors, "
            "and the intervals are wider for it"
        )
    site = _site(
        observations, settings, found.ensemble, found.best, reach_m(observations, settings)
    )
    return replace(site, models_tried=found.tried, notes=(*site.notes, *notes))


def _combined(observations: Observations, settings: InversionSettings) -> Site:
    found = combined_search(observations, settings.combined, settings.systematic_error)
    accepted = np.flatnonzero(found.accepted)
    limits = settings.combined.thresholds
    misfits = {name: getattr(found, name).ravel() for name in limits}
    usable = {name: values for name, values in misfits.items() if np.isfinite(values).any()}
    notes = tuple(f"there is no H/V to give {name}" for name in misfits if name not in usable)
    if 0 < len(accepted) < _ENOUGH_ACCEPTED:
        notes += (f"with {len(accepted)} accepted, the grid is too coarse for the intervals",)
    if len(accepted):
        score = np.sqrt(np.mean([(usable[n][accepted] / limits[n]) ** 2 for n in usable], axis=0))
        some = np.unique(np.linspace(0, len(accepted) - 1, ENSEMBLE_SIZE).astype(int))
        models = grid_models(found)
        thickness, vp, vs, density = models.pick(accepted[some]).columns
        none = np.zeros(len(some), dtype=int)
        ensemble = Ensemble(
            thickness, vp, vs, density, score[some], none, np.full((len(some), 1), np.nan)
        )
        reach = reach_m(observations, settings.model_copy(update={"hv_peak": True}))
        site = _site(observations, settings, ensemble, models.pick(accepted[score.argmin()]), reach)
    else:
        least = "".join(f"; the least {n} is {np.nanmin(usable[n]):.2f}" for n in usable)
        site = _no_site(f"no model of the grid is under every threshold{least}")
    return replace(site, models_tried=found.accepted.size, notes=site.notes + notes, combined=found)


def _site(
    observations: Observations,
    settings: InversionSettings,
    ensemble: Ensemble,
    best: LayeredModel,
    reach: float,
) -> Site:
    models = ensemble.models
    fits = tuple(_fit(branch, models, best) for branch in observations.branches)
    errors = np.concatenate([fit.best_m_s / fit.measured.velocity_m_s - 1 for fit in fits])
    misfit = float(np.sqrt(np.mean(np.nan_to_num(errors, nan=1.0) ** 2)))
    if misfit > _WORST_MISFIT:
        reason = f"no layered model explains the curves: the best misses them by {misfit:.0%}"
        return replace(_no_site(reason), misfit=misfit, fits=fits)

    vs30 = quantities.vs30(models, observations)
    profile = quantities.profile(models, reach, vs30.known)
    max_depth_m = float(profile.depth_m[-1])
    transfer, resonance, height = quantities.amplification(
        models.down_to(reach), observations, settings.quality_factor
    )
    shallowest_m = observations.wavelength_m.min() / 3
    return Site(
        vs30_m_s=vs30,
        contrast_depth_m=quantities.contrast_depth(models, shallowest_m, max_depth_m),
        resonance_hz=resonance,
        amplification=height,
        ec8_class=quantities.ec8_class(vs30, models),
        asce7_22_class=quantities.site_class(vs30, quantities.ASCE7_22),
        nehrp_class=quantities.site_class(vs30, quantities.NEHRP),
        max_depth_m=max_depth_m,
        misfit=misfit,
        best=best,
        profile=profile,
        transfer=transfer,
        fits=fits,
        ensemble=ensemble,
    )


def _fit(branch: Branch, models: LayeredModel, best: LayeredModel) -> Fit:
    velocity = predicted(models, branch)
    leaking = np.where(np.isnan(velocity), models.vs_m_s[:, -1:], velocity)
    low, _, high = np.percentile(leaking, quantities.PERCENTILES, axis=0)
    return Fit(branch, predicted(best, branch, FINE), low, high)


def _no_site(reason: str) -> Site:
    unknown = Quantity(reason=reason)
    return Site(unknown, unknown, unknown, unknown, notes=(reason,))
