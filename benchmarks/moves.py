"""False alarms and misses of the move detector, on recordings that are cut and spliced.

    python benchmarks/moves.py [--days N] [--trials N] FOLDER...

A folder holds `waveforms/` or `array.mseed`, and a station file. Each trial joins ten minutes of
it to four minutes from another time, so that the sources differ as much as they ever do there.
A new scale is imitated by shifting the bands, and a new shape by exchanging the stations.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.processing.setups.periods import EVER
from groundhum.processing.setups.signature import (
    BAND_HZ,
    BANDS_PER_OCTAVE,
    INTERVAL_NS,
    INTERVAL_S,
    Coherence,
    Signature,
    pairs_of,
    signature,
)
from groundhum.processing.setups.watch import Watch, see
from groundhum.processing.simulation.layouts import layout

BEFORE, BREAK, AFTER = 20, 6, 8
BREAKS = ("none", "one off", "all off", "one carried", "all carried")
CHANGES = ("none", "scale 1.4", "scale 2", "scale 4", "shape")


def read(folder):
    data = next(path for path in (folder / "waveforms", folder / "array.mseed") if path.exists())
    archive = open_archive([data], Settings(), next(folder.glob("stations.*")))
    starts = range(archive.start_ns // INTERVAL_NS * INTERVAL_NS, archive.end_ns, INTERVAL_NS)
    windows = (archive.window(start_ns, INTERVAL_S) for start_ns in starts)
    signatures = [signature(archive.stations, Settings(), window) for window in windows]
    return archive.stations, [each for each in signatures if np.isfinite(each.level).any()]


def picked(whole, order, ids, shift=0, random=None):
    """With these stations under those names, and every band moved down by `shift`."""
    count = len(whole.level)
    mean = np.zeros((count, count, whole.coherence.sums.shape[1]), np.complex64)
    first, second = whole.coherence.pairs.T
    mean[first, second], mean[second, first] = whole.coherence.mean, whole.coherence.mean.conj()
    first, second = order[pairs_of(len(order))].T
    mean = np.pad(mean[first, second, shift:], ((0, 0), (0, shift)))
    samples = whole.coherence.samples.max(axis=0) * (mean != 0)
    if shift:
        # Lower bands hold fewer samples, and so scatter more.
        added = (
            (1 - 2 ** (-shift / BANDS_PER_OCTAVE)) * (1 - abs(mean) ** 2) / np.maximum(samples, 1)
        )
        noise = random.normal(size=(*mean.shape, 2)) @ [1, 1j]
        mean = mean + np.sqrt(np.maximum(added, 0) / 2) * noise
    return Signature(0, Coherence(ids, mean * samples, samples), whole.level[order])


def finds_move(stations, signatures, size, interruption, change, random):
    order = np.sort(random.choice(min(len(stations), 13), min(size, len(stations)), replace=False))
    listed = tuple(stations[number] for number in order)
    ids = tuple(station.id for station in listed)
    first, second = (random.integers(len(signatures) - length) for length in (BEFORE, AFTER))
    scale = float(change.split()[1]) if "scale" in change else 1
    shift = round(BANDS_PER_OCTAVE * np.log2(scale))
    later = np.roll(order, len(order) // 2) if change == "shape" else order
    series = [picked(each, order, ids) for each in signatures[first : first + BEFORE]]
    if interruption != "none":
        hit = np.arange(len(order)) < (1 if "one" in interruption else len(order))
        level = series[-1].level + np.where(hit, np.nan if "off" in interruption else 7, 0)
        series += [Signature(0, series[-1].coherence.without(hit), level)] * BREAK
    levels = series[0].level - signatures[second].level[later]
    for each in signatures[second : second + AFTER]:
        new = picked(each, later, ids, shift, random)
        series.append(replace(new, level=new.level + np.nan_to_num(levels) * (change == "shape")))
    watch = Watch()
    for number, each in enumerate(series):
        watch = see(watch, replace(each, start_ns=number * INTERVAL_NS), listed)
    return bool(watch.moves)


def days_in_place(days, size, random):
    """Moves that are found in an array that stands still.

    Every hour the sources jump to a new sector and the noise to a new level; at every other jump
    one station, or all, drop out for 1 or 10 minutes. Coherencies are drawn at random.
    """
    stations = layout("spiral", size, 60)
    ids, (first, second) = tuple(s.id for s in stations), pairs_of(size).T
    places = np.array([complex(s.x_m, s.y_m) for s in stations])
    band_hz = BAND_HZ[BAND_HZ < 16]
    wavenumber = 2 * np.pi * band_hz / (200 + 500 / (1 + (band_hz / 3) ** 2))
    counts = np.rint(band_hz * INTERVAL_S * (2 ** (1 / BANDS_PER_OCTAVE) - 1) / 1.12)
    is_drawn = np.arange(counts.max()) < counts[:, None, None]
    blank = ((0, 0), (0, len(BAND_HZ) - len(band_hz)))
    watch = Watch()
    for hour in range(round(24 * days)):
        ways = random.uniform(0, 7) + random.choice([0.2, 1.5, 6.3]) * random.uniform(size=30)
        waves = np.exp(1j * wavenumber[:, None, None] * (places[:, None] * np.exp(1j * ways)).real)
        noise = random.choice([0.02, 0.1, 0.5])
        root = np.linalg.cholesky(waves @ waves.conj().swapaxes(1, 2) / 30 + noise * np.eye(size))
        off = np.arange(size) < random.choice([0, 0, 1, size])
        outage = random.choice([2, 20])
        for number in range(120):
            drawn = root @ random.normal(size=(len(band_hz), size, 2 * is_drawn.shape[2])).view(
                complex
            )
            drawn *= is_drawn
            drawn /= np.linalg.norm(drawn, axis=2, keepdims=True)
            mean = np.pad((drawn[:, first] * drawn[:, second].conj()).sum(axis=2).T, blank)
            samples = np.pad(np.tile(counts, (len(first), 1)), blank)
            absent = off & (number < outage)
            coherence = Coherence(ids, mean * samples, samples).without(absent)
            new = Signature(
                (120 * hour + number) * INTERVAL_NS, coherence, np.where(absent, np.nan, 0)
            )
            watch = see(watch, new, stations)
    return [move.cause for move in watch.moves]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--days", type=float, default=0, help="of a simulated array that stays")
    parser.add_argument("--trials", type=int, default=2)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2, 4, 8])
    arguments = parser.parse_args()
    random, found, tried = np.random.default_rng(0), Counter(), Counter()
    for size in arguments.sizes * bool(arguments.days):
        causes = days_in_place(arguments.days, size, random)
        print(
            f"{size} stations, {arguments.days:g} days: {dict(Counter(causes)) or 'no moves'}",
            flush=True,
        )
    for folder in arguments.folders:
        stations, signatures = read(folder)
        watch, held = Watch(), 0
        for each in signatures:
            watch = see(watch, each, stations)
            held += watch.held_ns < EVER
        moves = len(watch.moves)
        print(f"{folder.name}: {len(signatures) / 2:g} min, {held / 2:g} held, {moves} moves")
        cases = [(size, each, "none") for size in arguments.sizes for each in BREAKS]
        cases += [
            (arguments.sizes[-1], each, change) for each in BREAKS[::2] for change in CHANGES[1:]
        ]
        for case in cases * arguments.trials * (len(signatures) > BEFORE):
            found[case] += finds_move(stations, signatures, *case, random)
            tried[case] += 1
    print("\n| stations | break | change | moves found |\n|---|---|---|---|")
    for case, count in tried.items():
        print("|", " | ".join(map(str, case)), f"| {found[case]} of {count} |")


if __name__ == "__main__":
    main()
