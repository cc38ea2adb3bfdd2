"""Whether two measurements of one dispersion curve agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby

import numpy as np

from groundhum.processing.results.site import Branch

# Chance puts one point in 370 this many standard deviations off.
_SIGNIFICANT = 3.0
# Neighbouring points share their errors, so only a run of them counts.
_LEAST_RUN = 3
# Arrays of different sizes average different ground, and interpolation adds its own error.
_ERROR_FLOOR = 0.01
# A curve is not interpolated across a gap wider than this ratio of frequencies.
_WIDEST_GAP = 1.5


@dataclass(frozen=True)
class Difference:
    """Between two frequencies, the first curve is `ratio` times as fast as the second."""

    low_hz: float
    high_hz: float
    ratio: float


def difference(first: Branch, second: Branch) -> Difference | None:
    """The longest run of points at which ln(c₁/c₂) exceeds three of its standard deviations.

    Where the curves share fewer points than a run, all of them must.
    """
    if len(second.frequency_hz) < 2:
        return None
    at, known = np.log(first.frequency_hz), np.log(second.frequency_hz)
    after = np.clip(np.searchsorted(known, at), 1, len(known) - 1)
    is_shared = (known[0] <= at) & (at <= known[-1])
    is_shared &= (known[after] - known[after - 1] <= np.log(_WIDEST_GAP)) | np.isin(at, known)
    log_ratio = np.log(first.velocity_m_s) - np.interp(at, known, np.log(second.velocity_m_s))
    other_error = np.interp(at, known, second.std_m_s / second.velocity_m_s)
    error = np.hypot(np.hypot(first.std_m_s / first.velocity_m_s, other_error), _ERROR_FLOOR)
    side = np.sign(log_ratio) * (np.abs(log_ratio) > _SIGNIFICANT * error)
    shared = np.flatnonzero(is_shared).tolist()
    runs = [list(run) for sign, run in groupby(shared, key=lambda n: side[n]) if sign]
    run = max(runs, key=len, default=[])
    if not run or len(run) < min(_LEAST_RUN, len(shared)):
        return None
    low_hz, high_hz = first.frequency_hz[[run[0], run[-1]]]
    return Difference(float(low_hz), float(high_hz), float(np.exp(np.median(log_ratio[run]))))


def disagreements(sources: Sequence[tuple[str, Sequence[Branch]]]) -> Iterator[str]:
    """A sentence for each wave and mode on which two named sources differ."""
    curves = [(name, branch) for name, branches in sources for branch in branches]
    for pair in combinations(curves, 2):
        (name, first), (other, second) = pair
        if (first.wave, first.mode) != (second.wave, second.mode):
            continue
        if not (found := difference(first, second)):
            name, other, found = other, name, difference(second, first)
        if found:
            mode = f"mode {first.mode} of the" if first.mode else "the"
            yield (
                f"{name} and {other} disagree on {mode} {first.wave.capitalize()} waves from "
                f"{found.low_hz:.3g} to {found.high_hz:.3g} Hz, where the first is "
                f"{abs(found.ratio - 1):.0%} {'faster' if found.ratio > 1 else 'slower'}: check "
                "their positions and modes, and that they are of one site"
            )
