"""Taking up a buffer that an earlier run left, however that run ended."""

from pathlib import Path

from groundhum.daemon.buffer.layout import METADATA, DamagedError, read_attributes
from groundhum.daemon.buffer.ledger import Ledger
from groundhum.daemon.buffer.pages import Pages
from groundhum.daemon.streams.spans import MINUTE, SECOND


def recover(folder: Path) -> tuple[Ledger, Pages]:
    """Raises GroundhumError for a newer format, before anything is touched."""
    attributes, damage = None, None
    try:
        attributes = read_attributes(folder)
    except DamagedError as error:
        damage = error
    ledger = Ledger.from_attributes(attributes) if attributes else Ledger()
    pages = Pages(folder, ledger.lose)
    if damage:
        pages.move_aside(folder / METADATA, damage)
    _enter_later_pages(ledger, pages)
    _note_missing(ledger, pages)
    return ledger, pages


def _note_missing(ledger: Ledger, pages: Pages) -> None:
    """A minute with no page is a gap in every stream, whatever the ledger says."""
    edges = [0]
    for minute in pages.minutes():
        edges += [minute * MINUTE, (minute + 1) * MINUTE]
    edges.append(2**63)
    for start_ns, end_ns in zip(edges[::2], edges[1::2], strict=True):
        for coverage in ledger.coverage.values() if start_ns < end_ns else ():
            # A stream's end is when its next sample is due, which may be in the next minute.
            if coverage.end_ns > start_ns + SECOND:
                coverage.lose(start_ns, end_ns)


def _enter_later_pages(ledger: Ledger, pages: Pages) -> None:
    """Those written after the ledger was: a few after a kill, and all where it is lost."""
    later = [name for name in pages.stored.values() if name.revision > ledger.revision]
    for name in later:
        ledger.revision = max(ledger.revision, name.revision)
        page = pages.get(name.minute)
        for stream, runs in page.streams.items() if page else ():
            for run in runs:
                ledger.cover(stream, run)
    ends: dict[str, int] = {}
    for (station, _, _), coverage in ledger.coverage.items():
        ends[station] = max(ends.get(station, 0), coverage.end_ns)
    if later and ends:
        ledger.data_time_ns = max(ledger.data_time_ns or 0, min(sorted(ends.values())[-2:]))
