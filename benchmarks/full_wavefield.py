"""Curves and profiles against the truth, on full-wavefield recordings of random sites.

    full_wavefield.py FOLDER [--design NAME] [--kinds NAME...] [--seeds FIRST LAST]

The recordings and the scores are those of `sites.py` in the tools beside the public recordings.
They are kept in FOLDER, and made only where they are missing.
"""

import argparse
import sys
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.settings import Settings
from groundhum.daemon.batch.run import analyse
from groundhum.daemon.export.site import site_files
from groundhum.daemon.export.tables import render
from groundhum.daemon.files.archive import open_archive
from support.reference import tool

tools = tool("sites")
USUAL = tuple(tools.KINDS)
# Each layer's range of thickness (m) and Vs (m/s), and a factor on the sources' distance.
FURTHER = {
    "graded": (
        [(1.5 * 1.45**n, 2.5 * 1.45**n, 130 * 1.2**n, 150 * 1.2**n) for n in range(8)]
        + [(0, 0, 750, 1000)],
        3.0,
    ),
    "two-reversals": (
        [
            (2, 4, 220, 280), (4, 7, 130, 170), (5, 8, 300, 380), (6, 10, 190, 240),
            (15, 25, 380, 460), (0, 0, 700, 900),
        ],
        0.7,
    ),
    "pavement": (
        [
            (0.4, 1, 500, 800), (3, 6, 140, 190), (6, 12, 200, 250), (15, 25, 300, 380),
            (0, 0, 600, 800),
        ],
        2.0,
    ),
    "weathered": (
        [
            (1, 3, 180, 260), (3, 6, 320, 420), (5, 9, 480, 600), (8, 15, 700, 850),
            (15, 30, 950, 1150), (0, 0, 1400, 1800),
        ],
        0.7,
    ),
}  # fmt: skip
tools.KINDS |= {kind: layers for kind, (layers, _) in FURTHER.items()}
TRAFFIC = tools.traffic


def scaled_traffic(factor, random, nearest):
    return TRAFFIC(random, factor * nearest)


def scores(root, design, kind, seed):
    folder = root / "-".join([design] * (design != "array") + [kind, str(seed)])
    if not (folder / "truth.json").exists():
        tools.traffic = partial(scaled_traffic, FURTHER[kind][1] if kind in FURTHER else 1.0)
        with warnings.catch_warnings(action="ignore"):
            tools.make(kind, seed, folder, design)
    settings, out = Settings(), folder / "out"
    archive = open_archive([folder / "array.mseed"], settings, folder / "stations.csv")
    results = analyse(archive, settings, invert=True)
    out.mkdir(exist_ok=True)
    for name in ("dispersion.csv", "summary.json"):
        (out / name).write_text(render(name, results, settings))
    (out / "profile.csv").write_text(site_files(results.site).get("profile.csv", ""))
    counts, vs30_error, vsz_error = tools.compare(folder)
    counts.update(given=int(vs30_error > -1), vs30_close=int(abs(vs30_error) <= 0.05))
    kinds = sorted({finding.kind for finding in results.findings})
    said = f"{tools.words(counts)}, Vs30 {vs30_error:+.1%}, VsZ {vsz_error:.1%} {' '.join(kinds)}"
    print(f"{folder.name:26}{said}", file=sys.stderr, flush=True)
    return counts


def row(label, n):
    share = partial(tools.share, n)
    return (
        f"| {label} | {n['sites']} | {share('found', 'measurable'):.0%} "
        f"| {share('wrong', 'valid'):.1%} | {share('held', 'valid'):.0%} "
        f"| {share('fraction', 'fractions'):.0%}; {share('off', 'fraction'):.0%} "
        f"| {n['given']}; {n['vs30_near']}; {n['vs30_close']}; {n['vs30_held']} | {n['vsz_near']} "
        f"| {share('band', 'depths'):.0%} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--design", default="array")
    parser.add_argument("--kinds", nargs="+", default=USUAL, choices=list(tools.KINDS))
    # The method was built on seeds up to 303; the further kinds, to 311; L, 312; line, 318.
    parser.add_argument("--seeds", nargs=2, type=int, default=(327, 331))
    given = parser.parse_args()
    totals = {kind: Counter() for kind in given.kinds}
    with threadpool_limits(1):
        for seed in range(given.seeds[0], given.seeds[1] + 1):
            for kind, total in totals.items():
                total.update(scores(given.folder, given.design, kind, seed))
    print(
        "| ground | sites | found | wrong | held | fraction valid; off "
        "| Vs30 given; within 3%; 5%; in interval | VsZ within 5% | band holds |\n"
        + "|---" * 9
        + "|"
    )
    for kind, total in (totals | {"all": sum(totals.values(), Counter())}).items():
        print(row(kind, total))
