"""The large ensemble behind a profile: a longer search, and chains that are checked to agree."""

from dataclasses import replace

import numpy as np

from groundhum.config.sections.inversion import InversionSettings
from groundhum.processing.inversion.basins import Sketch
from groundhum.processing.inversion.ensemble import (
    FIRST_ROUND,
    RUNS,
    Problem,
    explore,
    sample,
    with_hidden_layers,
)
from groundhum.processing.inversion.families import reach_m
from groundhum.processing.inversion.interpret import LAYER_COUNTS
from groundhum.processing.inversion.misfit import Misfit, PointMisfit
from groundhum.processing.inversion.observations import Observations
from groundhum.processing.inversion.posterior import Posterior
from groundhum.processing.inversion.prior import ground_of, stacked, unpadded
from groundhum.processing.inversion.rayleigh_alone import softened, with_harder_rock
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.site import Ensemble

_CHAINS, _KEPT = 48, 8
# Of `inversion.models`: the least that the search tries, and what the chains do.
_SEARCHING, _SAMPLING = 0.13, 0.2
# Half of a point's error is taken to be the whole curve's, as judged by the points nearest the
# wavelength that sets Vs30.
_SHARED, _VS30_WAVELENGTH_M, _NEAREST = 0.5, 40.0, 9
# Marks an ensemble's coordinates as those of `prior`.
_FAMILY = -1
# Gelman and Rubin's ratio of the pooled spread to that within a run, above which runs disagree.
_DISAGREEING = 1.1


def sample_ground(
    observations: Observations,
    settings: InversionSettings,
    coherencies: Problem | None,
    ground: Ground | None,
    previous: Ensemble | None,
) -> Posterior:
    """Fitted to the `coherencies`, or else to the points. The last two only help it to start."""
    problem = _problem(observations, settings, coherencies)
    is_default = settings.layer_counts == InversionSettings().layer_counts
    counts = LAYER_COUNTS if is_default else settings.layer_counts
    known = unpadded(ground.basins) if ground else []
    if previous is not None and previous.family[0] == _FAMILY:
        known += unpadded(previous.coordinates[[previous.misfit.argmin()]])
    seed: int | list[int] = settings.seed
    least = round(_SEARCHING * settings.models)
    if coherencies and ground:
        # The search that named the modes was the first round. Its seed would only repeat it.
        seed, least = [settings.seed, 4], least - FIRST_ROUND
    found = explore(problem, counts, seed, known, least)
    steps = max(round(_SAMPLING * settings.models / _CHAINS), 2 * _KEPT)
    wider = found
    if coherencies and all(branch.wave == "rayleigh" for branch in observations.branches):
        wider = softened(with_harder_rock(found, problem.softening), problem.softening)
    wider = with_hidden_layers(wider, counts, settings.seed)
    drawn = sample(wider, _CHAINS, steps, _KEPT, settings.seed)

    thickness, vp, vs, density, _ = stacked(drawn.points).swapaxes(0, 1)
    if coherencies:
        # An error of all wavenumbers scales velocities and depths together, and on thin soil leaves
        # Vs30 as it is. One that drifts with frequency also trades velocity against depth.
        random = np.random.default_rng([settings.seed, 3])
        shared = _shared_error(observations, settings)
        scale, traded = np.exp(random.normal(0, shared, (2, len(vs), 1)))
        thickness, vp, vs = thickness * scale, vp * scale * traded, vs * scale * traded
    misfit = np.sqrt(1 + (drawn.costs - drawn.costs.min()) / problem.misfit.freedom.sum())
    ensemble = Ensemble(thickness, vp, vs, density, misfit, np.full(len(vs), _FAMILY), drawn.points)
    notes = []
    if not found.agreed:
        notes.append("independent searches ended at different ground, so a better model may exist")
    if _spread_ratio(np.log(ensemble.models.average_vs()), drawn.run) > _DISAGREEING:
        notes.append("the chains disagree on Vs30; raise inversion.models")
    best = LayeredModel(*ground_of(found.basins[0].point[None])[0, :4])
    return Posterior(ensemble, best, found.strain, wider.tried + drawn.tried, tuple(notes))


def _problem(
    observations: Observations, settings: InversionSettings, coherencies: Problem | None
) -> Problem:
    hv_peak = settings.hv_peak and observations.peak_hz > 0
    if coherencies and not hv_peak:
        return coherencies
    points = replace(observations, branches=()) if coherencies else observations
    misfit = PointMisfit(
        Misfit(points, settings.systematic_error, hv_peak),
        coherencies.misfit if coherencies else None,
    )
    sketch = Sketch(observations.wavelength_m, observations.fundamental("velocity_m_s"))
    prior = coherencies.prior if coherencies else sketch.prior(float(sketch.wavelength_m.max()))
    deepest_m = max(prior.depth_m[1], reach_m(observations, settings))
    # The points' misfit holds their shared errors already.
    softening = coherencies.softening if coherencies else 1.0
    return Problem(replace(prior, depth_m=(prior.depth_m[0], deepest_m)), misfit, sketch, softening)


def _shared_error(observations: Observations, settings: InversionSettings) -> float:
    """In ln velocity. The coherencies' likelihood takes bands as independent, but they share
    errors: of the positions, and for few or close stations of the noise and the directions."""
    own = observations.fundamental("std_m_s") / observations.fundamental("velocity_m_s")
    feeling = np.argsort(np.abs(np.log(observations.wavelength_m / _VS30_WAVELENGTH_M)))[:_NEAREST]
    return _SHARED * float(np.hypot(settings.systematic_error, np.median(own[feeling])))


def _spread_ratio(values: Floats, run: Floats) -> float:
    within = np.mean([values[run == number].var() for number in range(RUNS)])
    return float(np.sqrt(values.var() / within))
