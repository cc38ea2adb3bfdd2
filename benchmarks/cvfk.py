"""CVFK on wghs-c50 beside ObsPy's array_processing: 30 bands from 2 to 14 Hz, 55 windows of 30 s.

ObsPy is timed on 2 and on 8 windows, and its time for 55 follows from the line through the two, so
that its steering vectors are counted once. Our time includes the FFTs and the steering table.
"""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.obspy_fk import obspy_peaks, our_peaks, read_wghs, same_peak
from support.reference import DATA

FREQUENCY_HZ = np.geomspace(2, 14, 30)
WINDOWS, FEW, SOME = 55, 2, 8


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def main() -> None:
    if not (DATA / "wghs-c50").is_dir():
        sys.exit("the reference recording wghs-c50 is absent (set GROUNDHUM_DATA)")
    verticals, samples = read_wghs(DATA / "wghs-c50")
    compile_s, _ = timed(our_peaks, verticals, samples, FREQUENCY_HZ[:1], 1)
    obspy_peaks(verticals, FREQUENCY_HZ[:1], 1)
    few_s, _ = timed(obspy_peaks, verticals, FREQUENCY_HZ, FEW)
    some_s, theirs = timed(obspy_peaks, verticals, FREQUENCY_HZ, SOME)
    peer_s = few_s + (some_s - few_s) * (WINDOWS - FEW) / (SOME - FEW)

    for label, components, target in (("vertical", 1, "100x"), ("Z, N, E, R and T", 3, "")):
        runs = [
            timed(our_peaks, verticals, samples[:components], FREQUENCY_HZ, WINDOWS)
            for _ in range(3)
        ]
        ours_s, ours = min(seconds for seconds, _ in runs), runs[0][1]
        same = same_peak(ours[:, :SOME], theirs)
        if same.mean() < 0.95:
            sys.exit(f"only {same.mean():.0%} of the vertical peaks are ObsPy's")
        print(
            f"| CVFK on wghs-c50, {label} ({same.sum()} of {same.size} vertical peaks the same) "
            f"| ObsPy, vertical: {peer_s:.1f} s (scaled from {SOME} windows) | {ours_s:.3f} s "
            f"| {peer_s / ours_s:.0f}x | {target} |"
        )
    print(f"| CVFK kernels, compiled or loaded once | | {compile_s:.1f} s | | |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
