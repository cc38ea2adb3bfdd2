"""The search for every kind of ground that fits: descents from rough guesses, then from changes to
the best so far (basin hopping; Wales & Doye 1997). Changes add and remove layers, so the data
decide how many there are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np

from groundhum.processing.inversion.descent import Basin, Posterior
from groundhum.processing.inversion.prior import SHARED, Prior, layer_count, split
from groundhum.processing.numerics.arrays import Floats

Item = TypeVar("Item")

_FIRST_LAYERS = (2, 3, 4, 3, 2, 3)
_GUESSES = 40
# The chance that a descent starts from the best family, or a family's best basin, and
# that it starts from a new guess.
_GREED, _FRESH = 0.5, 0.2
# A wave feels the ground to about this share of its length, and is about 0.9 times its Vs.
_DEPTH_PER_WAVELENGTH, _VS_PER_VELOCITY = 0.4, 1.1
# Basins further than this above the best score have no weight, and get no children.
_HOPELESS = 30.0
# Most ground has soil on top, of about this depth and Vs, even if no wave is short enough for it.
_TOPSOIL_M, _TOPSOIL_M_S = 2.0, 200.0
# Grounds whose fundamentals differ by more than this in ln k give a wave different names.
_RIVAL = 0.12
# An array measures waves well up to so many apertures.
_RESOLVED = 2.0


@dataclass(frozen=True)
class Sketch:
    """Waves of any mode, by which to guess: wavelengths in m and phase velocities in m/s."""

    wavelength_m: Floats
    velocity_m_s: Floats

    def prior(self, aperture_m: float) -> Prior:
        """Interfaces may lie above and a little below what the waves resolve."""
        shallowest_m = min(float(self.wavelength_m.min()) / 5, _TOPSOIL_M)
        depth_m = shallowest_m, 0.6 * float(self.wavelength_m.max())
        slowest = float(np.percentile(self.velocity_m_s, 5))
        # Longer waves tell little, and grounds that differ only there are no rivals.
        resolved_m = max(_RESOLVED * aperture_m, float(np.median(self.wavelength_m)))
        hz = (self.velocity_m_s / self.wavelength_m)[self.wavelength_m <= resolved_m]
        top = min(slowest, math.sqrt(slowest * _TOPSOIL_M_S))
        return Prior(top, depth_m, aperture_m, (float(hz.min()), float(hz.max())))


def search(
    posterior: Posterior,
    sketch: Sketch,
    counts: Sequence[int],
    budget: int,
    random: np.random.Generator,
    basins: list[Basin],
    known: Sequence[Floats] = (),
) -> list[Basin]:
    """The `basins` so far with those that about `budget` further models find, best first.

    `counts` are the allowed numbers of layers, and `known` points to start from besides guesses.
    """
    stop, guessed = posterior.tried + budget, () if basins else _FIRST_LAYERS

    def also(point: Floats) -> list[Basin]:
        bar = basins[0].cost + _HOPELESS if basins else math.inf
        return _with(basins, posterior.descend(point, bar))

    def guess(wanted: int) -> Floats:
        return _guess(posterior, sketch, min(counts, key=lambda n: abs(n - wanted)), random)

    for point in known:
        if layer_count(point) in counts:
            basins = also(point)
    for layers in guessed:
        basins = also(guess(layers))
    while posterior.tried < stop:
        family = _ranked(families(basins), random)
        point = _changed(posterior, _ranked(family, random).point, random)
        is_fresh = layer_count(point) not in counts or random.random() < _FRESH
        basins = also(guess(layer_count(point)) if is_fresh else point)
    return basins


def families(basins: Sequence[Basin]) -> list[list[Basin]]:
    """Sorted `basins`, in groups that have much the same fundamental as their first."""
    groups: list[list[Basin]] = []
    for basin in basins:
        alike = (group for group in groups if np.abs(group[0].curve - basin.curve).max() < _RIVAL)
        if (group := next(alike, None)) is None:
            groups.append([basin])
        else:
            group.append(basin)
    return groups


def _ranked(items: Sequence[Item], random: np.random.Generator) -> Item:
    return items[min(int(random.geometric(_GREED)), len(items)) - 1]


def distinct(basins: Sequence[Basin]) -> list[Basin]:
    """Best first, with the lowest of each group that are much the same."""
    return reduce(_with, basins, [])


def _with(basins: list[Basin], new: Basin) -> list[Basin]:
    same = [old for old in basins if old.layers == new.layers and _is_within(new, old)]
    others = [old for old in basins if all(old is not each for each in same)]
    lowest = min([*same, new], key=lambda basin: basin.cost)
    return sorted([*others, lowest], key=lambda basin: basin.score)


def _is_within(new: Basin, old: Basin) -> bool:
    """Whether the two have much the same Vs and depths."""
    (_, vs, depths), (_, old_vs, old_depths) = split(new.point), split(old.point)
    return bool(np.abs(np.concatenate([vs - old_vs, (depths - old_depths) / 2])).max() < 0.15)


def _guess(
    posterior: Posterior, sketch: Sketch, layers: int, random: np.random.Generator
) -> Floats:
    """The best of a few models drawn around the measured velocities."""
    prior = posterior.prior
    order = np.argsort(sketch.wavelength_m)
    felt = np.log(_DEPTH_PER_WAVELENGTH * sketch.wavelength_m[order])
    # Higher modes are faster, so the slowest wave of a length or longer speaks for the ground.
    slowest = np.minimum.accumulate(sketch.velocity_m_s[order][::-1])[::-1]
    low, high = np.log(prior.depth_m)
    shares = (np.arange(layers) + random.uniform(-0.2, 1.2, (_GUESSES, layers))) / layers
    depths = np.sort(low + 0.4 + (high - low - 0.9) * shares)
    vs = np.interp(np.column_stack([depths, depths[:, -1] + 1.5]), felt, np.log(slowest))
    vs += math.log(_VS_PER_VELOCITY) + random.normal(0, 0.25, vs.shape)
    if random.random() < 0.5:
        # Under a much softer top, the measured waves would be a higher mode.
        vs[:, 0] += math.log(random.uniform(0.3, 0.7))
    vs[:, -1] = np.maximum(vs[:, -1], vs[:, 1:].max(axis=1)) + random.uniform(0, 0.7, _GUESSES)
    shared = np.tile(prior.centre(layers)[:SHARED], (_GUESSES, 1))
    shared[:, -1] += random.normal(0, 1, _GUESSES)
    points = np.hstack([shared, vs, depths])
    return points[posterior.cost(points).argmin()]


def _changed(posterior: Posterior, point: Floats, random: np.random.Generator) -> Floats:
    """With a layer more, one fewer, both, or with the same ones shaken."""
    shared, vs, depths = split(point)
    kind = random.choice(["more", "fewer", "both", "shaken"], p=[0.35, 0.2, 0.25, 0.2])
    if kind in ("fewer", "both") and len(depths) > 1:
        vs, depths = _merged(vs, depths, int(random.integers(len(depths))))
    if kind in ("more", "both"):
        low, high = np.log(posterior.prior.depth_m)
        vs, depths = _divided(vs, depths, random.uniform(low, high), random.normal(0.1, 0.5))
    shared = shared.copy()
    if kind == "shaken":
        vs, depths = (
            vs + random.normal(0, 0.15, len(vs)),
            depths + random.normal(0, 0.2, len(depths)),
        )
        shared = (shared + posterior.prior.centre(0)[:SHARED]) / 2
    if kind == "shaken" or random.random() < 0.3:
        # Across an interface, the water table changes the modes by a leap.
        shared[-1] = random.choice(depths) + random.normal(0, 0.2)
    return np.concatenate([shared, vs, np.sort(depths)])


def with_interface(point: Floats, log_depth: float) -> Floats:
    """The same ground, with one layer cut in two."""
    shared, vs, depths = split(point)
    return np.concatenate([shared, *_divided(vs, depths, log_depth, 0.0)])


def _merged(vs: Floats, depths: Floats, interface: int) -> tuple[Floats, Floats]:
    """Without one interface, and with the same travel time."""
    vs = vs.copy()
    if interface < len(depths) - 1:
        thickness = np.diff(np.exp(depths), prepend=0)[interface : interface + 2] + 1e-3
        vs[interface + 1] = np.log(
            thickness.sum() / (thickness @ np.exp(-vs[interface : interface + 2]))
        )
    return np.delete(vs, interface), np.delete(depths, interface)


def _divided(vs: Floats, depths: Floats, depth: float, rise: float) -> tuple[Floats, Floats]:
    """With an interface at ln `depth`, where ln Vs changes by `rise`, at the same travel time."""
    layer = int(np.searchsorted(depths, depth))
    if layer == len(depths):
        return np.append(vs, vs[-1] + abs(rise)), np.append(depths, depth)
    top, bottom = np.exp(np.append(-np.inf, depths)[layer : layer + 2])
    upper = (math.exp(depth) - top) / (bottom - top)
    first = vs[layer] + math.log(upper + (1 - upper) * math.exp(-rise))
    vs = np.concatenate([vs[:layer], [first, first + rise], vs[layer + 1 :]])
    return vs, np.insert(depths, layer, depth)
