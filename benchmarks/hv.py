"""H/V of the nine stations of wghs-c50 beside hvsrpy, from windows in memory to SESAME verdicts.

Both use 60 s windows without overlap, a 10% Tukey taper and Konno-Ohmachi smoothing (b = 40) at
256 frequencies. Our time includes the FFTs, the window quality control and the search for tones,
which an array's analysis shares with its other methods. hvsrpy pads each FFT to 32768 samples.
"""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.daemon.files.archive import open_archive
from groundhum.processing.array.plan import make_plan
from support.hv_peer import all_windows, geopsy_settings, our_hv, peer_hv, peer_verdicts
from support.reference import DATA


def theirs(windows, stations, frequency_hz):
    results = [peer_hv(windows, station, frequency_hz) for station in range(stations)]
    return [(result.mean_curve(), peer_verdicts(result)) for result in results]


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def main() -> None:
    folder = DATA / "wghs-c50"
    if not folder.is_dir():
        sys.exit("the reference recording wghs-c50 is absent (set GROUNDHUM_DATA)")
    archive = open_archive([folder / "waveforms"], station_file=folder / "stations.txt")
    plan = make_plan(geopsy_settings(), archive.stations)
    windows = all_windows(plan, archive)
    compile_s, ours = timed(our_hv, plan, windows)
    arguments = windows, len(plan.stations), ours.frequency_hz
    peer = np.array([curve for curve, _ in theirs(*arguments)])
    difference = np.median(np.abs(ours.hv / peer - 1), axis=1).max()
    if not difference < 0.02:
        sys.exit(f"a station's curve differs from hvsrpy's by {difference:.1%}")
    peer_s = min(timed(theirs, *arguments)[0] for _ in range(2))
    ours_s = min(timed(our_hv, plan, windows)[0] for _ in range(3))
    print(
        f"| H/V, 9 stations of wghs-c50 (curves within {difference:.1%}) | hvsrpy, warm: "
        f"{peer_s:.2f} s | {ours_s:.3f} s | {peer_s / ours_s:.0f}x | 5x |"
    )
    print(f"| H/V kernels, compiled or loaded once | | {compile_s:.1f} s | | |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
