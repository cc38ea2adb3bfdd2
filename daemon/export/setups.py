"""Each set-up's own files, beside those of the site."""

from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.export.tables import FILES, render
from groundhum.daemon.output.cells import csv_text
from groundhum.processing.results.record import Results

SETUP_FILE_PATTERNS = ("setups.csv", *(f"setups/*/{name}" for name in FILES))


def setup_files(results: Results, settings: Settings) -> dict[str, str]:
    """None where there is only one set-up."""
    files = {
        f"setups/{number}/{name}": render(name, setup, settings)
        for number, setup in enumerate(results.setups, 1)
        for name in FILES
    }
    return files | {"setups.csv": setups_table(results)} if files else {}


def setups_table(results: Results) -> str:
    """A row for each station of each set-up. A position that is not known is empty."""
    return csv_text(
        ("setup", "start", "end", "windows", "station", "x_m", "y_m", "f0_hz", "f0_clear"),
        (
            (
                *(number, format_time(setup.start_ns), format_time(setup.end_ns), setup.windows),
                *(name, *(position if setup.placed else (None, None)), peak.f0_hz, peak.clear),
            )
            for number, setup in enumerate(results.setups or (results,), 1)
            for name, position, peak in zip(
                setup.station_ids, setup.positions_m, setup.hv.peaks, strict=True
            )
        ),
    )
