"""Proposed set-ups as station files, as a table for the terminal and as a drawing."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.output.cells import csv_text
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.planning.advice import advise
from groundhum.processing.results.advice import Advice, Proposal
from groundhum.processing.results.record import Results

NEXT_FILES = STATIONS_FILE, DRAWING_FILE = "next-stations.csv", "next-layout.png"

_DPI = 110
_MOST_LABELS = 30
_COLUMNS = 3


def next_files(results: Results, settings: Settings) -> dict[str, bytes]:
    """Empty where no set-up is proposed."""
    advice = advise(results, settings)
    if advice.proposal is None:
        return {}
    return {
        STATIONS_FILE: survey_file(results, advice).encode(),
        DRAWING_FILE: drawing({"Next set-up": advice.proposal}),
    }


def station_file(proposal: Proposal) -> str:
    return csv_text(("station", "x_m", "y_m"), _rows(proposal.station_ids, proposal.positions_m))


def survey_file(results: Results, advice: Advice) -> str:
    """The set-ups so far, each for the time that was analysed, and then the proposed one.

    That starts when the advice says to move. The waves show when the sensors really did.
    """
    assert advice.proposal is not None
    setups = results.setups or (results,)
    move_ns = setups[-1].end_ns + round(advice.wait_s * 1e9)
    ends_ns = [min(a.end_ns, b.start_ns) for a, b in pairwise(setups)]
    rows = [
        (*row, format_time(setup.start_ns), format_time(end_ns))
        for setup, end_ns in zip(setups, [*ends_ns, move_ns], strict=True)
        if setup.placed
        for row in _rows(setup.station_ids, setup.positions_m)
    ]
    proposed = _rows(advice.proposal.station_ids, advice.proposal.positions_m)
    rows += [(*row, format_time(move_ns), "") for row in proposed]
    return csv_text(("station", "x_m", "y_m", "start", "end"), rows)


def _rows(names: Sequence[str], positions_m: Floats) -> Iterator[tuple[object, ...]]:
    """As decimals, which keep all their digits in a table: seven are too few for a map grid."""
    for name, position in zip(names, positions_m.tolist(), strict=True):
        yield name, *(Decimal(repr(round(value, 9))) for value in position)


def stake_lines(proposal: Proposal) -> list[str]:
    rows = proposal.stakes()
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "    " + "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
        for name, *cells in rows
    ]


def drawing(proposals: dict[str, Proposal]) -> bytes:
    """A PNG with a map of each, by its title, and the tape from the first station to the others."""
    from matplotlib.figure import Figure

    from groundhum.daemon.export.figures import picture

    columns, rows = min(len(proposals), _COLUMNS), -(-len(proposals) // _COLUMNS)
    figure = Figure(figsize=(5.5 * columns, 5.7 * rows), layout="constrained")
    for number, (title, proposal) in enumerate(proposals.items(), 1):
        axes, places = figure.add_subplot(rows, columns, number), proposal.positions_m
        is_labelled = len(places) <= _MOST_LABELS
        for (name, tape, azimuth, *_), place in zip(proposal.stakes()[1:], places, strict=True):
            axes.plot(*zip(places[0], place, strict=True), color="0.85", lw=0.8)
            label = name.rpartition(".")[2] + f"\n{tape} m, {azimuth}°" * (float(tape) > 0)
            if is_labelled:
                axes.annotate(
                    label, place, (0, 6), textcoords="offset points", ha="center", size=7
                ).set_parse_math(False)
        axes.plot(*places.T, "^", color="black")
        axes.margins(0.2)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel="East (m)", ylabel="North (m)")
        axes.set_title(f"{title}: " + proposal.words.replace(", ", ",\n"), size=10)
    return picture(figure, "png", _DPI)
