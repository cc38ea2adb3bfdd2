"""The cards that head the Array page of a survey with several set-ups."""

from groundhum.dashboard.figures import setups as figures
from groundhum.dashboard.markup import table
from groundhum.dashboard.pages.page import Card
from groundhum.dashboard.wording import NO_VALUE, number, utc
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.results.record import Results


def setup_cards(results: Results | None) -> list[Card]:
    if results is None or not results.setups:
        return []
    setups, curves = results.setups, results.dispersion
    cards = []
    if any(setup.placed for setup in setups):
        cards.append(
            Card("setups", "Set-ups", figures.map_chart(setups), width=4 if curves else 12)
        )
    if curves:
        caption = "Lines are the site's curves, and open marks each set-up's own valid points."
        chart = figures.curves_chart(curves, setups)
        cards.append(Card("setup-curves", "Curves of the set-ups", chart, caption, 8))
    caption = "The data in use."
    if not all(setup.placed for setup in setups):
        caption += " Grey is a set-up without positions."
    cards.append(Card("setup-times", "Timeline", figures.timeline_chart(setups), caption, 4))
    # The page's heading gives the date of a survey of one day.
    is_one_day = utc(setups[0].start_ns, "%F") == utc(setups[-1].end_ns, "%F")
    header = "No.", "UTC", "Stations", "Rayleigh valid"
    rows = [_row(count, setup, is_one_day) for count, setup in enumerate(setups, 1)]
    return [*cards, Card("setup-table", "What each gave", table(header, rows), width=8)]


def _row(count: int, setup: Results, is_one_day: bool) -> tuple[str, ...]:
    stations, band = str(len(setup.station_ids)), NO_VALUE
    if not setup.placed:
        stations += ", no positions"
    elif len(setup.station_ids) > 1:
        stations += f" over {number(Geometry(setup.positions_m).aperture_m, 'm')}"
    if setup.dispersion and setup.dispersion.rayleigh.valid.any():
        valid_hz = setup.dispersion.frequency_hz[setup.dispersion.rayleigh.valid]
        band = f"{number(valid_hz[0])} to {number(valid_hz[-1], 'Hz')}"
    form = "%H:%M" if is_one_day else "%F %H:%M"
    return str(count), f"{utc(setup.start_ns, form)} to {utc(setup.end_ns, form)}", stations, band
