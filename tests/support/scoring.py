"""Curves of the reference recordings, scored against their published velocities."""

import csv
from dataclasses import dataclass

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import OpenBlock
from groundhum.processing.estimate import estimate
from groundhum.processing.spectra.window import Window

_NEAREST = 0.06


@dataclass(frozen=True)
class Score:
    """`found`: required points that are valid and within tolerance. `wrong`: valid points that are
    off by over twice the tolerance."""

    found: float
    wrong: float


def analyse(folder, stations=None, span=(0, 1), spoil=None):
    return estimate(*recorded(folder, stations, span, spoil))


def recorded(folder, stations=None, span=(0, 1), spoil=None):
    """The plan and blocks of some of a recording's stations, by number, over a share of its length.

    `spoil` changes each window's list of channels in place.
    """
    archive = open_archive([folder / "waveforms"], station_file=next(folder.glob("stations.*")))
    kept = range(len(archive.stations)) if stations is None else stations
    plan = make_plan(Settings(), [archive.stations[number] for number in kept])
    first, last = (archive.start_ns + round(s * (archive.end_ns - archive.start_ns)) for s in span)
    blocks = []
    for index in archive.blocks(plan):
        block = OpenBlock(plan, index)
        for start_ns in plan.window_starts(index):
            if first - 10**6 <= start_ns <= last - plan.window_ns:
                channels = archive.window(start_ns, plan.window_s).channels
                own = [channels[3 * number + c] for number in kept for c in range(3)]
                if spoil and all(own):
                    spoil(own)
                block.add(Window(start_ns, tuple(own)))
        blocks.append(block.close(optional=False))
    return plan, blocks


def score(dispersion, folder):
    with (folder / "reference.csv").open() as lines:
        points = list(csv.DictReader(lines))
    log_hz = np.log(dispersion.frequency_hz)
    found, wrong = [], []
    for point in points:
        curve, at = getattr(dispersion, point["wave"]), np.log(float(point["frequency_hz"]))
        above = np.clip(np.searchsorted(log_hz, at), 1, len(log_hz) - 1)
        nearest, other = sorted((above - 1, above), key=lambda row: abs(log_hz[row] - at))
        error = np.nan
        if curve.valid[nearest] and abs(log_hz[nearest] - at) <= _NEAREST:
            rows = sorted({nearest, other if curve.valid[other] else nearest})
            velocity = np.exp(np.interp(at, log_hz[rows], np.log(curve.value[rows])))
            error = abs(velocity / float(point["velocity_m_s"]) - 1) / float(point["tolerance"])
            wrong.append(error > 2)
        if point["required"] == "1":
            found.append(error <= 1)
    return Score(np.mean(found), sum(wrong) / max(len(wrong), 1))
