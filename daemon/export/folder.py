"""Result files in a folder. Each appears whole or not at all; the writers return their paths."""

import glob
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.daemon.export.geopsy import ARRAY_FILE_PATTERNS, geopsy_files
from groundhum.daemon.export.pictures import screen_pictures
from groundhum.daemon.export.setups import SETUP_FILE_PATTERNS, setup_files
from groundhum.daemon.export.shortfall import Covered
from groundhum.daemon.export.site import SITE_FILES, site_files
from groundhum.daemon.export.slowness_maps import SLOWNESS_FILE, slowness_files
from groundhum.daemon.export.stakeout import DRAWING_FILE, NEXT_FILES, next_files
from groundhum.daemon.export.tables import FILES, history_table, render
from groundhum.daemon.output.own_files import refuse_foreign, write_files, writing
from groundhum.daemon.store.manifest import STORE_NAME, records_folder
from groundhum.daemon.view import History
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.record import Results

_PRINT_DPI = 300

#: Glob patterns of each kind of file, so that a folder is refused before any work. A file that is
#: not listed is as safe, but refused only when it is written.
_PATTERNS = {
    "tables": (*FILES, *SITE_FILES, SLOWNESS_FILE, *SETUP_FILE_PATTERNS),
    "history": ("history.csv",),
    "geopsy": tuple(f"geopsy/{pattern}" for pattern in ARRAY_FILE_PATTERNS),
    "pictures": ("overview.png", "ground.png"),
    "next": NEXT_FILES,
    "report": ("report.html",),
    "miniseed": ("waveforms.mseed",),
}
_FIGURES = (
    *("overview", "hv", "dispersion", "love_fraction", "array", "fk", "mspac"),
    *("autocorrelation", "directions", "ground"),
)
_RESULTS = ("tables", "geopsy", "pictures", "next")


def check_folder(folder: Path, kinds: Collection[str], stations: Iterable[str] = ()) -> None:
    """Refuse a folder in which writing these kinds of file would destroy someone's work."""
    patterns = [pattern for kind in kinds for pattern in _PATTERNS.get(kind, ())]
    if "geopsy" in kinds:
        patterns += [f"geopsy/{glob.escape(station)}.hv" for station in stations]
    for kind in {"png", "pdf"}.intersection(kinds):
        patterns += [f"figures/{subject}.{kind}" for subject in _FIGURES]
    refuse_foreign(folder, patterns)


def check_process_folder(folder: Path, stations: Iterable[str] = ()) -> None:
    """`check_folder` for all that `process` writes."""
    check_store(folder)
    check_folder(folder, (*_RESULTS, "report"), stations)


def check_store(folder: Path) -> None:
    """The store's writer removes whatever it does not know from its folder."""
    if not records_folder(folder).is_dir():
        refuse_foreign(folder, [f"{STORE_NAME}/*"])


def write_results(
    folder: Path,
    results: Results,
    settings: Settings,
    drawn: Callable[[], dict[str, bytes]] | None = None,
) -> None:
    """What `process` leaves: tables, the summary, Geopsy's files and the overview picture.

    `drawn` gives the `screen_pictures`, where another process is at work on them.
    """
    check_folder(folder, _RESULTS, results.station_ids)
    write_tables(folder, results, settings)
    write_geopsy(folder, results)
    pictures = drawn() if drawn else screen_pictures(results, settings.array.name)
    # An earlier run's station file stays: it may be the one that this run has read.
    write_files(folder, pictures | next_files(results, settings), ["ground.png", DRAWING_FILE])


def write_tables(folder: Path, results: Results, settings: Settings) -> list[Path]:
    texts = {name: render(name, results, settings) for name in FILES}
    texts |= setup_files(results, settings)
    if results.site is not None:
        texts |= site_files(results.site)
    files = {name: text.encode() for name, text in texts.items()} | slowness_files(results)
    return write_files(folder, files, [*SITE_FILES, SLOWNESS_FILE, *SETUP_FILE_PATTERNS])


def write_history(folder: Path, history: History) -> list[Path]:
    return write_files(folder, {"history.csv": history_table(history).encode()})


def write_geopsy(folder: Path, results: Results) -> list[Path]:
    return write_files(folder / "geopsy", geopsy_files(results), [*ARRAY_FILE_PATTERNS, "*.hv"])


def write_figures(folder: Path, results: Results, name: str, kinds: Sequence[str]) -> list[Path]:
    from groundhum.daemon.export.figures import picture, report_figures

    pictures = {
        f"{subject}.{kind}": picture(figure, kind, _PRINT_DPI)
        for subject, figure in report_figures(results, name)
        for kind in kinds
    }
    return write_files(folder / "figures", pictures)


def write_waveforms(
    folder: Path, buffer: Path, plan: Plan, start_ns: int | None, end_ns: int | None
) -> tuple[Path, list[str]]:
    """The file, and in words what it lacks of that time."""
    from groundhum.daemon.buffer.reader import BufferReader
    from groundhum.daemon.streams.miniseed import write_miniseed

    if not buffer.is_dir():
        raise GroundhumError(f"{buffer.parent} has no buffer: only a daemon keeps waveforms.")
    reader = BufferReader(buffer, plan.stations, plan.settings.array.channels)
    path, covered = folder / "waveforms.mseed", Covered()
    with writing(path) as file:
        if not write_miniseed(covered.noting(reader.packets(start_ns, end_ns)), file):
            raise GroundhumError(f"{buffer} holds no samples in that time.")
    return path, list(covered.shortfall(len(plan.stations), start_ns, end_ns))
