"""Result files in a folder. Each appears whole or not at all; the writers return their paths."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.daemon.export.geopsy import ARRAY_FILE_PATTERNS, geopsy_files
from groundhum.daemon.export.site import SITE_FILES, site_files
from groundhum.daemon.export.tables import FILES, history_table, render
from groundhum.daemon.store.record_files import PARTIAL_SUFFIX, replace_file
from groundhum.daemon.view import History
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.record import Results

_SCREEN_DPI = 100
_PRINT_DPI = 300


def write_files(
    folder: Path, files: Mapping[str, bytes], replacing: Iterable[str] = ()
) -> list[Path]:
    """Other files that match a pattern of `replacing` stem from an earlier run, and are removed."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        replace_file(folder / name, content)
    for pattern in replacing:
        for path in folder.glob(pattern):
            if path.name not in files:
                path.unlink()
    return [folder / name for name in files]


def write_results(folder: Path, results: Results, settings: Settings) -> None:
    """What `process` leaves: tables, the summary, Geopsy's files and the overview picture."""
    write_tables(folder, results, settings)
    write_geopsy(folder, results)

    from groundhum.daemon.export.figures import overview, picture

    figure = overview(results, settings.array.name)
    pictures = {"overview.png": picture(figure, "png", _SCREEN_DPI)}
    if results.site is not None:
        from groundhum.daemon.export.site_figure import site_figure

        pictures["ground.png"] = picture(site_figure(results.site), "png", _SCREEN_DPI)
    write_files(folder, pictures, ["ground.png"])


def write_tables(folder: Path, results: Results, settings: Settings) -> list[Path]:
    texts = {name: render(name, results, settings) for name in FILES}
    if results.site is not None:
        texts |= site_files(results.site)
    return write_files(folder, {name: text.encode() for name, text in texts.items()}, SITE_FILES)


def write_history(folder: Path, history: History) -> list[Path]:
    return write_files(folder, {"history.csv": history_table(history).encode()})


def write_geopsy(folder: Path, results: Results) -> list[Path]:
    return write_files(folder / "geopsy", geopsy_files(results), ARRAY_FILE_PATTERNS)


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
) -> list[Path]:
    from groundhum.daemon.buffer.reader import BufferReader
    from groundhum.daemon.streams.miniseed import write_miniseed

    if not buffer.is_dir():
        raise GroundhumError(f"{buffer.parent} has no buffer: only a daemon keeps waveforms.")
    reader = BufferReader(buffer, plan.stations, plan.settings.array.channels)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "waveforms.mseed"
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        with partial.open("wb") as file:
            samples = write_miniseed(reader.packets(start_ns, end_ns), file)
        if not samples:
            raise GroundhumError(f"{buffer} holds no samples in that time.")
        return [partial.replace(path)]
    finally:
        partial.unlink(missing_ok=True)
