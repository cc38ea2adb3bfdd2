"""From data to an ensemble of layered models: independent searches, then Markov chains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.inversion.basins import Sketch, distinct, families, search, with_interface
from groundhum.processing.inversion.descent import Basin, Misfit, Posterior
from groundhum.processing.inversion.prior import Prior, padded
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.spread import spread, spread_kernels

#: Searches, and families of chains, that share no random number. Each may have a core.
RUNS = 2
# Models that a search tries before it is compared with the other, and the most such rounds.
_ROUND, _MOST_ROUNDS = 4000, 5
#: The fewest models that `explore` tries.
FIRST_ROUND = RUNS * _ROUND
# Two searches agree if their best scores lie within this: odds of 20 to 1.
_AGREED = 6.0
_MOST_FAMILIES, _MOST_BASINS, _HIDDEN = 5, 4, 10
# So many take as long as it does to start on another core.
_FEWEST_DESCENTS = 3
# A strain under the first is chance. Two within the second, in ln, are as close as it is known.
_LEAST_STRAIN, _SAME_STRAIN = 1.5, 0.2
_WANTED_ACCEPTANCE = 0.3


@dataclass(frozen=True)
class Problem:
    """Basins are weighed by the root of their odds that `softening` gives, since the data
    may share errors that the misfit takes as independent."""

    prior: Prior
    misfit: Misfit
    sketch: Sketch
    softening: float


@dataclass(frozen=True)
class Exploration:
    """The basins that count, best first, and whether the searches found the same best one.

    `softening` is that within a basin.
    """

    prior: Prior
    misfit: Misfit
    strain: float
    basins: list[Basin]
    weights: Floats
    agreed: bool
    tried: int
    softening: float = 1.0

    def posterior(self) -> Posterior:
        return Posterior(self.prior, self.misfit, self.strain, self.softening)


@dataclass(frozen=True)
class Sample:
    """`points` (member, coordinate), padded with NaN, with their `costs` and the `run` of each."""

    points: Floats
    costs: Floats
    run: Floats
    tried: int


@dataclass(frozen=True)
class _Run:
    random: np.random.Generator
    basins: list[Basin]
    tried: int
    starts: Sequence[Floats] = ()


def explore(
    problem: Problem,
    counts: Sequence[int],
    seed: int | Sequence[int],
    known: Sequence[Floats] = (),
    least_models: int = 0,
    is_draft: bool = False,
) -> Exploration:
    """Search until two runs agree, after `least_models`; or for one round, if it `is_draft`.

    The first also starts from the `known` points."""
    prior, misfit, sketch = problem.prior, problem.misfit, problem.sketch
    least_rounds = max(round(least_models / FIRST_ROUND), 1)

    def carry_on(run: _Run) -> _Run:
        posterior = Posterior(prior, misfit, strain)
        basins = search(posterior, sketch, counts, _ROUND, run.random, run.basins, run.starts)
        return _Run(run.random, basins, run.tried + posterior.tried)

    def settle(run: _Run) -> _Run:
        posterior = Posterior(prior, misfit, strain)
        basins = distinct([posterior.descend(basin.point) for basin in _leading(run.basins)])
        return _Run(run.random, basins, run.tried + posterior.tried)

    runs = [_Run(random, [], 0) for random in np.random.default_rng(seed).spawn(RUNS)]
    runs[0], strain = replace(runs[0], starts=known), 1.0
    for number in range(1, _MOST_ROUNDS + least_rounds):
        runs = spread_kernels(carry_on, runs)
        # The strain changes which basins are best, so the search goes on under it.
        best = min((run.basins[0] for run in runs), key=lambda basin: basin.score)
        likeliest = Posterior(prior, misfit).strain_at(best.point)
        likeliest = likeliest if likeliest > _LEAST_STRAIN else 1.0
        if abs(math.log(likeliest / strain)) > _SAME_STRAIN:
            strain = likeliest
            runs = spread_kernels(settle, runs)
        agreed = np.ptp([run.basins[0].score for run in runs]) < _AGREED
        if is_draft or (agreed and number >= least_rounds):
            break
    basins = distinct(_leading(distinct([basin for run in runs for basin in run.basins])))
    tried = sum(run.tried for run in runs)
    weights = weights_of(basins, beyond_strain(problem.softening, strain))
    return Exploration(prior, misfit, strain, basins, weights, bool(agreed), tried)


def _leading(basins: list[Basin]) -> list[Basin]:
    return [basin for group in families(basins)[:_MOST_FAMILIES] for basin in group[:_MOST_BASINS]]


def beyond_strain(softening: float, strain: float) -> float:
    """The strain has already allowed for part of what the data share."""
    return max(softening / math.sqrt(strain), 1)


def with_hidden_layers(found: Exploration, counts: Sequence[int], seed: int) -> Exploration:
    """Also basins with one more interface, anywhere, at their parents' weight in all.

    The search keeps only layers that the data ask for. These stand for the ones that the data
    merely allow, so that the ensemble widens wherever they see little.
    """
    homes = np.random.default_rng([seed, 2]).permutation(_homes(found, _HIDDEN))
    depths = np.log(np.geomspace(*found.prior.depth_m, _HIDDEN))
    parents = [found.basins[home] for home in homes]

    def child_of(n: int) -> tuple[Basin, float, int]:
        posterior = found.posterior()
        child = posterior.descend(with_interface(parents[n].point, depths[n]))
        return child, math.exp(min(parents[n].cost - child.cost, 0) / 2) / _HIDDEN, posterior.tried

    basins, weights, tried = list(found.basins), list(found.weights), found.tried
    divisible = [n for n, parent in enumerate(parents) if parent.layers + 1 in counts]
    for child, weight, models in spread(child_of, divisible, fewest=_FEWEST_DESCENTS):
        basins.append(child)
        weights.append(weight)
        tried += models
    return replace(found, basins=basins, weights=np.array(weights), tried=tried)


def weights_of(basins: list[Basin], softening: float) -> Floats:
    """A family has the odds of its best basin, however many variants the search has made of it."""
    weights: dict[int, float] = {}
    for group in families(basins):
        odds = np.exp([(group[0].score - basin.score) / (2 * softening) for basin in group])
        whole = math.exp((basins[0].score - group[0].score) / (2 * softening))
        weights |= dict(zip(map(id, group), whole * odds / odds.sum(), strict=True))
    return np.array([weights[id(basin)] for basin in basins]) / sum(weights.values())


def _homes(found: Exploration, count: int) -> Integers:
    """So many basins' numbers, in proportion to their weights."""
    weights = np.cumsum(found.weights)
    return np.searchsorted(weights / weights[-1], (np.arange(count) + 0.5) / count)


def sample(found: Exploration, chains: int, steps: int, kept: int, seed: int) -> Sample:
    """`kept` models from the second half of each chain. Basins get chains by their weight."""
    homes = _homes(found, chains)
    randoms = np.random.default_rng([seed, 1]).spawn(RUNS)

    def one_run(run: int) -> list[tuple[Floats, Floats]]:
        posterior = found.posterior()
        basins = [found.basins[home] for home in homes[run::RUNS]]
        return [
            _walk(posterior, [b for b in basins if b.layers == layers], steps, kept, randoms[run])
            for layers in sorted({basin.layers for basin in basins})
        ]

    runs = spread_kernels(one_run, range(RUNS))
    parts = [(run, *part) for run, own in enumerate(runs) for part in own]
    return Sample(
        padded([point for _, points, _ in parts for point in points]),
        np.concatenate([costs for *_, costs in parts]),
        np.concatenate([np.full(len(costs), run) for run, _, costs in parts]),
        chains * steps,
    )


def _walk(
    posterior: Posterior, basins: list[Basin], steps: int, kept: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """One Metropolis chain from each basin, in coordinates where its Laplace Gaussian is white.

    Steps alternate between a random walk and Crank-Nicolson's (Cotter et al. 2013), which crosses
    a nearly Gaussian basin at once. Their lengths adapt in the first half.
    """
    centres = np.array([basin.point for basin in basins])
    roots = np.linalg.inv(np.linalg.cholesky(np.array([basin.hessian for basin in basins])))
    white, points, costs = np.zeros(centres.shape), centres.copy(), posterior.cost(centres)
    lengths = np.full((2, len(basins), 1), 0.35)
    wanted = set(np.linspace(steps - 1, steps // 2, kept).astype(int).tolist())
    taken = []
    for step in range(steps):
        pulled = step % 2
        length = np.minimum(lengths[pulled], 1) if pulled else lengths[pulled]
        trial = white * np.sqrt(1 - pulled * length**2) + length * random.normal(size=white.shape)
        moved = centres + (trial[:, None] @ roots)[:, 0]
        new = posterior.cost(moved)
        rise = new - costs - pulled * np.sum(trial**2 - white**2, axis=1)
        accepted = rise < 2 * random.exponential(size=len(basins))
        white[accepted], points[accepted] = trial[accepted], moved[accepted]
        costs[accepted] = new[accepted]
        if step < steps // 2:
            lengths[pulled, :, 0] *= np.exp((accepted - _WANTED_ACCEPTANCE) / math.sqrt(step + 8))
        if step in wanted:
            taken.append((points.copy(), costs.copy()))
    return np.vstack([each for each, _ in taken]), np.concatenate([each for _, each in taken])
