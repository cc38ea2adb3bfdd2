"""Stations that stand in each other's places.

Exchanging two stations' records leaves the geometry as it is, so the scan can try many exchanges
at once. It takes long waves, which every station shares with every other.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from groundhum.processing.dispersion.bands import FEWEST_BANDS, SIGNIFICANCE, score, spread_out
from groundhum.processing.dispersion.channels import Channels
from groundhum.processing.dispersion.scan import misfit_floor
from groundhum.processing.numerics.arrays import Floats, Integers

_MOST_BANDS = 7
_MOST_SUSPECTS = 8
_MOST_STEPS = 6
# Wavenumber times aperture, and every how many of the scan's wavenumbers one is tried.
_SPAN, _STRIDE = (0.7, 14.0), 3
# The least RMS by which the pairs' coherencies differ, for the geometry to show in them.
_LEAST_CONTRAST = 0.1
_WIDEST_RATIO = 3.0
# Falls of ln squared misfit: worth following, and proof.
_LEAST_STEP, _LEAST_GAIN = 0.1, 0.3


@dataclass(frozen=True)
class Places:
    """`order` is (station,): whose record fits each listed place, after so many `steps`.

    `cost` is (band,): ln of the squared misfit that it leaves in `bands`.
    """

    order: Integers
    steps: int
    bands: Integers
    cost: Floats

    @property
    def astray(self) -> list[int]:
        return np.flatnonzero(self.order != np.arange(len(self.order))).tolist()

    def beats(self, fewer: Channels) -> bool:
        """Whether it fits as well as `fewer` stations do as listed.

        After several steps it must fit clearly better, since it is then one among very many.
        """
        theirs = _costs(fewer, self.bands, np.sort(self.order)[None])
        return bool((self.cost - theirs).mean() < (-_LEAST_GAIN if self.steps > 1 else _LEAST_STEP))


def find_places(verticals: Channels, suspects: list[int]) -> Places | None:
    """None where the listed places fit best. `suspects` has the likeliest first."""
    bands = _long_waves(verticals)
    if len(bands) < FEWEST_BANDS:
        return None
    movable = [s for s in dict.fromkeys(suspects) if verticals.measured[bands, s].all()]
    order, gain, found = np.arange(len(verticals.plan.stations)), np.zeros(len(bands)), None
    for step in range(_MOST_STEPS):
        trials = _trials(order, movable)
        costs = _costs(verticals, bands, trials)
        best = int(costs.mean(axis=1).argmin())
        if costs[best].mean() > costs[0].mean() - _LEAST_STEP:
            break
        order, gain = trials[best], gain + costs[0] - costs[best]
        found = Places(order, step + 1, bands, costs[best])
    return found if gain.mean() > _LEAST_GAIN and score(gain) > SIGNIFICANCE else None


def _long_waves(verticals: Channels) -> Integers:
    """Bands in which the array moves partly as one. That does not depend on who stands where."""
    present, _, snapshots = verticals.pairs
    values = verticals.scanner.pair_values(verticals.matrix)[:, :, 0, 0]
    pairs = np.maximum(present.sum(axis=1), 1)
    mean = (values.real * present).sum(axis=1) / pairs
    power = (np.abs(values) ** 2 * present).sum(axis=1) / pairs
    contrast = power - mean**2 - 1 / np.maximum(snapshots, 1)
    bands = np.flatnonzero(contrast > _LEAST_CONTRAST**2)
    together = bands[mean[bands] > np.sqrt(power[bands]) / 4]
    if not len(together):
        return together
    # Further up, a lattice's aliases move together too.
    hz = verticals.plan.frequency_hz[together]
    return spread_out(together[hz < _WIDEST_RATIO * hz[0]], _MOST_BANDS)


def _trials(order: Integers, movable: list[int]) -> Integers:
    """(trial, station): the order itself, each exchange of two suspects, and each slip by a row."""
    trials, rows = [order], sorted(movable)
    for a, b in combinations(movable[:_MOST_SUSPECTS], 2):
        trials.append(order.copy())
        trials[-1][[a, b]] = order[[b, a]]
    for slip in (-1, 1):
        trials.append(order.copy())
        trials[-1][rows] = np.roll(order[rows], slip)
    return np.array(trials)


def _costs(verticals: Channels, bands: Integers, trials: Integers) -> Floats:
    """(trial, band): ln of the least squared misfit of one wave."""
    search, each = verticals.scanner, np.tile(bands, len(trials))
    first, second = (trials[:, None, end] for end in search.pairs.T)
    values = verticals.matrix[bands[:, None], first, second].reshape(len(each), -1, 1, 1)
    present, snapshots = verticals.pairs.present[each], verticals.pairs.snapshots[each]
    span = search.wavenumbers * verticals.plan.geometry.aperture_m
    tried = (span > _SPAN[0]) & (span < _SPAN[1]) & (np.arange(len(span)) % _STRIDE == 0)
    scan = search.scan(values, present, snapshots, searched=np.tile(tried, (len(each), 1)))
    misfit = np.fmin.reduce(scan.misfit, axis=1)
    return np.log(misfit**2 + misfit_floor(snapshots)).reshape(len(trials), -1)
