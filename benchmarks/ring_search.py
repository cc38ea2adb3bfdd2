"""The search for α, C_R and C_L at the steps of Köhler et al., beside NumPy on the full grid.

70 frequencies, six rings, 10 to 2000 m/s in steps of 10, α in steps of 0.05. Both sides start from
the same tables of ring autocorrelations, and find the minimum and the three misfit sections.
"""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.processing.spac.search import search
from support.ring_search import full_grid, search_problem

VELOCITY_M_S = np.arange(10.0, 2001, 10)
ALPHAS = np.linspace(0, 1, 21)
PROBLEM = search_problem(np.geomspace(0.5, 2.5, 70), VELOCITY_M_S)


def ours():
    ranges = np.tile([0, len(VELOCITY_M_S)], (70, 2, 1))
    found = search(*PROBLEM, len(ALPHAS) - 1, ranges)
    return found.best, np.hstack([found.rayleigh, found.love, found.alpha])


def plain():
    best, sections = [], []
    for one_frequency in zip(*PROBLEM, strict=True):
        grid = full_grid(*one_frequency, ALPHAS)
        best.append(np.unravel_index(grid.argmin(), grid.shape))
        sections.append(np.hstack([grid.min(axis=axes) for axes in ((1, 2), (0, 2), (0, 1))]))
    return np.array(best), np.array(sections)


def timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def main() -> None:
    compile_s, (best, sections) = timed(ours)
    peer_s, (peer_best, peer_sections) = timed(plain)
    # With α = 1 every C_L fits alike.
    decided = (peer_best[:, 2] < len(ALPHAS) - 1)[:, None] | (True, False, True)
    if (best != peer_best)[decided].any() or not np.allclose(sections, peer_sections):
        sys.exit("the two searches differ")
    ours_s = min(timed(ours)[0] for _ in range(5))
    print(
        f"| Search for α, C_R, C_L at the paper's steps, same minima | NumPy, full grid: "
        f"{peer_s:.2f} s | {ours_s * 1000:.1f} ms | {peer_s / ours_s:.0f}x | 100x |"
    )
    print(f"| Search kernel, compiled or loaded once | | {compile_s:.1f} s | | |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
