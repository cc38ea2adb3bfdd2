"""The ensemble of models that explain the data, over several families."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.inversion.appraisal import WALKERS, Walkers
from groundhum.processing.inversion.families import Family
from groundhum.processing.inversion.misfit import Misfit
from groundhum.processing.inversion.neighbourhood import search
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.site import Ensemble

ENSEMBLE_SIZE = 400

# Shares of the models for the neighbourhood search and for settling; the rest are the sample.
_SEARCHING, _SETTLING = 0.25, 0.35
# Several short searches find more minima than a long one, whose cost also grows as its square.
_MODELS_PER_SEARCH = 1500
# A family whose weight is below exp(−this / 2) of the best's is not sampled further.
_HOPELESS = 14.0


@dataclass(frozen=True)
class Posterior:
    """`strain` is the best model's cost a point: above 1, the errors were widened by its root."""

    ensemble: Ensemble
    best: LayeredModel
    strain: float
    tried: int
    notes: tuple[str, ...] = ()


def explore(
    misfit: Misfit,
    families: Sequence[Family],
    count: int,
    seed: int,
    previous: Ensemble | None = None,
) -> Posterior | None:
    """Try about `count` models, half as many after `previous`. None if no model has its roots."""
    random = np.random.default_rng(seed)
    count = count if previous is None else count // 2
    shares = np.array([family.dimensions for family in families], dtype=float)
    walkers, tried = {}, 0
    for number, (family, share) in enumerate(zip(families, shares / shares.sum(), strict=True)):
        known = _remembered(previous, number, family.dimensions)
        searched = round(_SEARCHING * share * count)
        tried += searched
        if (found := _search(misfit, family, known, searched, random)) is not None:
            found.settle(round(_SETTLING * share * count))
            walkers[number] = found
    if not walkers:
        return None

    strain = min(each.best_cost for each in walkers.values()) / misfit.points
    temperature = max(strain, 1.0)
    scores = {number: np.median(each.costs) / temperature for number, each in walkers.items()}
    alive = [number for number, score in scores.items() if score < min(scores.values()) + _HOPELESS]
    left = (1 - _SEARCHING - _SETTLING) * count / shares[alive].sum()
    samples = {n: walkers[n].sample(round(left * shares[n]), temperature) for n in alive}

    # The mean cost exceeds the least by one for each parameter that the data had to fix, so it
    # favours simple ground, and only as long as simple ground fits.
    mean_costs = np.array([samples[number][1].mean() for number in alive]) / temperature
    weights = np.exp(-0.5 * (mean_costs - mean_costs.min()))
    sizes = np.rint(ENSEMBLE_SIZE * weights / weights.sum()).astype(int)
    members = []
    for number, size in zip(alive, sizes, strict=True):
        points, costs = samples[number]
        chosen = random.integers(len(points), size=size)
        members.append((number, points[chosen], costs[chosen] / misfit.points))
    favourite = alive[int(weights.argmax())]
    best = families[favourite].models(walkers[favourite].best_point[None]).pick(0)
    tried += sum(each.tried for each in walkers.values())
    return Posterior(_ensemble(families, members), best, strain, tried)


def _remembered(previous: Ensemble | None, family: int, dimensions: int) -> Floats:
    if previous is None:
        return np.empty((0, dimensions))
    same = (previous.family == family) & (np.isfinite(previous.coordinates).sum(1) == dimensions)
    return previous.coordinates[same, :dimensions].reshape(-1, dimensions)[:WALKERS]


def _search(
    misfit: Misfit, family: Family, known: Floats, count: int, random: np.random.Generator
) -> Walkers | None:
    """Walkers on good points of several searches, the first of which starts from `known`."""

    def cost(points: Floats) -> Floats:
        return misfit(family.models(points))

    searches = int(np.clip(round(count / _MODELS_PER_SEARCH), 1, WALKERS // 4))
    good_points, good_costs = [], []
    for number in range(searches):
        start = known[: 0 if number else None]
        points, costs = search(cost, start, max(count // searches, WALKERS), random)
        good = np.argsort(costs)[
            np.geomspace(1, len(costs) // 4, WALKERS // searches, dtype=int) - 1
        ]
        good = good[np.isfinite(costs[good])]
        good_points.append(points[good])
        good_costs.append(costs[good])
    costs = np.concatenate(good_costs)
    return Walkers(cost, np.concatenate(good_points), costs, random) if len(costs) else None


def _ensemble(families: Sequence[Family], members: list[tuple[int, Floats, Floats]]) -> Ensemble:
    members = [member for member in members if len(member[1])]
    stacks = [families[number].models(points) for number, points, _ in members]
    layers = max(stack.vs_m_s.shape[1] for stack in stacks)
    dimensions = max(points.shape[1] for _, points, _ in members)
    columns = [
        np.vstack([np.pad(part, ((0, 0), (0, layers - part.shape[1])), "edge") for part in parts])
        for parts in zip(*(stack.columns for stack in stacks), strict=True)
    ]
    coordinates = [
        np.pad(points, ((0, 0), (0, dimensions - points.shape[1])), constant_values=np.nan)
        for _, points, _ in members
    ]
    return Ensemble(
        columns[0],
        columns[1],
        columns[2],
        columns[3],
        misfit=np.sqrt(np.concatenate([costs for *_, costs in members])),
        family=np.concatenate([np.full(len(points), number) for number, points, _ in members]),
        coordinates=np.vstack(coordinates),
    )
