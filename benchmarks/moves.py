"""False alarms and misses of the move detector, on recordings that are cut and spliced.

    python benchmarks/moves.py [--days N] [--trials N] [--seed N] FOLDER...

A folder holds `waveforms/` or `array.mseed`, and a station file. Each trial joins ten minutes of
some of its stations to five minutes from another time, so that the sources differ as much as they
ever do there. In a real move other stations take their names. A new scale is imitated by shifting
the bands.
"""

import argparse
from collections import Counter
from dataclasses import replace
from itertools import islice, product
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
from groundhum.processing.simulation.layouts import LAYOUTS, layout

BEFORE, BREAK, AFTER = 20, 6, 10
LATE_MOVES = 20
# Signatures hold every pair of this many.
MOST_STATIONS = 13
WHOLE, SINGLE = ("none", "all off", "all carried"), ("one off", "one carried")
CASES = [
    *product(["none"], WHOLE + SINGLE),
    *product(["scale 1.4", "scale 2", "scale 4", "all elsewhere"], WHOLE),
    *product(["one elsewhere"], SINGLE),
]


def read(folder):
    data = next(path for path in (folder / "waveforms", folder / "array.mseed") if path.exists())
    archive = open_archive([data], Settings(), next(folder.glob("stations.*")))
    starts = range(archive.start_ns // INTERVAL_NS * INTERVAL_NS, archive.end_ns, INTERVAL_NS)
    windows = (archive.window(start_ns, INTERVAL_S) for start_ns in starts)
    stations = archive.stations[:MOST_STATIONS]
    signatures = [
        signature(stations, Settings(), replace(each, channels=each.channels[: 3 * len(stations)]))
        for each in windows
    ]
    return stations, [each for each in signatures if np.isfinite(each.level).any()]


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


def elsewhere(stations, order, moving, random):
    """Other stations for the first `moving`, so that most of their pairs change by over a third."""
    places = np.array([complex(s.x_m, s.y_m) for s in stations])
    pairs = pairs_of(len(order))
    first, second = pairs[pairs[:, 0] < moving].T
    free = np.setdiff1d(range(len(stations)), order[moving:])
    for _ in range(1000):
        later = np.r_[random.choice(free, moving, replace=False), order[moving:]]
        old, new = (abs(places[each[first]] - places[each[second]]) for each in (order, later))
        if np.median(abs(np.log(new / old))) > np.log(4 / 3):
            return later
    return None


def finds_move(stations, signatures, size, change, interruption, random):
    """None where these stations offer no such move."""
    order = later = random.choice(len(stations), size, replace=False)
    if "elsewhere" in change:
        later = elsewhere(stations, order, 1 if "one" in change else size, random)
        if later is None:
            return None
    listed = tuple(stations[number] for number in order)
    ids = tuple(station.id for station in listed)
    first, second = (
        random.integers(len(signatures) - length) for length in (BEFORE + BREAK, AFTER)
    )
    scale = float(change.split()[1]) if "scale" in change else 1
    shift = round(BANDS_PER_OCTAVE * np.log2(scale))
    series = [picked(each, order, ids) for each in signatures[first : first + BEFORE]]
    if interruption != "none":
        hit = np.arange(len(order)) < (1 if "one" in interruption else len(order))
        for each in signatures[first + BEFORE : first + BEFORE + BREAK]:
            old = picked(each, order, ids)
            level = old.level + np.where(hit, np.nan if "off" in interruption else 7, 0)
            series.append(Signature(0, old.coherence.without(hit), level))
    usual = np.nanmedian([each.level for each in signatures], axis=0)
    for each in signatures[second : second + AFTER]:
        new = picked(each, later, ids, shift, random)
        series.append(replace(new, level=new.level + usual[order] - usual[later]))
    watch = Watch()
    for number, each in enumerate(series):
        watch = see(watch, replace(each, start_ns=number * INTERVAL_NS), listed)
    return bool(watch.moves)


def drawn_signatures(stations, random, scale=1):
    """Endless, from sources in a random sector and noise at a random level."""
    size = len(stations)
    ids, (first, second) = tuple(s.id for s in stations), pairs_of(size).T
    places = scale * np.array([complex(s.x_m, s.y_m) for s in stations])
    band_hz = BAND_HZ[BAND_HZ < 16]
    wavenumber = 2 * np.pi * band_hz / (200 + 500 / (1 + (band_hz / 3) ** 2))
    counts = np.rint(band_hz * INTERVAL_S * (2 ** (1 / BANDS_PER_OCTAVE) - 1) / 1.12)
    is_drawn = np.arange(counts.max()) < counts[:, None, None]
    blank = ((0, 0), (0, len(BAND_HZ) - len(band_hz)))
    samples = np.pad(np.tile(counts, (len(first), 1)), blank)
    ways = random.uniform(0, 7) + random.choice([0.2, 1.5, 6.3]) * random.uniform(size=30)
    waves = np.exp(1j * wavenumber[:, None, None] * (places[:, None] * np.exp(1j * ways)).real)
    noise = random.choice([0.02, 0.1, 0.5])
    root = np.linalg.cholesky(waves @ waves.conj().swapaxes(1, 2) / 30 + noise * np.eye(size))
    while True:
        drawn = root @ random.normal(size=(len(band_hz), size, 2 * is_drawn.shape[2])).view(complex)
        drawn *= is_drawn
        drawn /= np.linalg.norm(drawn, axis=2, keepdims=True)
        mean = np.pad((drawn[:, first] * drawn[:, second].conj()).sum(axis=2).T, blank)
        yield Signature(0, Coherence(ids, mean * samples, samples), np.zeros(size))


def days_in_place(days, stations, random):
    """The watch after an array has stood still.

    Every hour the sources jump to a new sector and the noise to a new level. At every other jump
    one station, or all, drop out for 1 or 10 minutes, and at one in eight a station is knocked.
    """
    size, watch = len(stations), Watch()
    for hour in range(round(24 * days)):
        off = np.arange(size) < random.choice([0, 0, 1, size])
        outage = random.choice([2, 20])
        knock = 7 * (np.arange(size) == random.integers(8 * size))
        for number, each in enumerate(islice(drawn_signatures(stations, random), 120)):
            absent, start_ns = off & (number < outage), (120 * hour + number) * INTERVAL_NS
            level = np.where(absent, np.nan, knock * (number == 0))
            watch = see(watch, Signature(start_ns, each.coherence.without(absent), level), stations)
    return watch


def finds_late_move(watch, stations, random):
    """Of such an array, which is then switched off and doubled while the sources jump again."""
    known, start_ns = len(watch.moves), watch.next_ns + 20 * INTERVAL_NS
    for number, each in enumerate(islice(drawn_signatures(stations, random, 2), AFTER)):
        watch = see(watch, replace(each, start_ns=start_ns + number * INTERVAL_NS), stations)
    return len(watch.moves) > known


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--days", type=float, default=0, help="of a simulated array that stays")
    parser.add_argument("--layouts", nargs="+", default=["spiral"], choices=LAYOUTS)
    parser.add_argument("--trials", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2, 3, 4, 8])
    arguments = parser.parse_args()
    random, found, tried = np.random.default_rng(arguments.seed), Counter(), Counter()
    for name, size in product(arguments.layouts, arguments.sizes * bool(arguments.days)):
        stations = layout(name, size, 60)
        watch = days_in_place(arguments.days, stations, random)
        moves = [f"{m.cause} in hour {m.end_ns // (120 * INTERVAL_NS)}" for m in watch.moves]
        late = sum(finds_late_move(watch, stations, random) for _ in range(LATE_MOVES))
        print(
            f"{name} of {size}, {arguments.days:g} days: {moves or 'no moves'}; "
            f"then {late} of {LATE_MOVES} moves found",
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
        for size, case in product(arguments.sizes, CASES * arguments.trials):
            if len(signatures) > BEFORE + BREAK and size <= len(stations):
                is_found = finds_move(stations, signatures, size, *case, random)
                found[size, case] += bool(is_found)
                tried[size, case] += is_found is not None
    if tried:
        print("\n| change | break |", " | ".join(f"{n} stations" for n in arguments.sizes), "|")
        for case in CASES:
            cells = (f"{found[n, case]} of {tried[n, case]}" for n in arguments.sizes)
            print("|", " | ".join([*case, *cells]), "|")


if __name__ == "__main__":
    main()
