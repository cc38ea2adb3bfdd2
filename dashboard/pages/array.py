"""The stations: where they are, what the layout resolves, and what each records."""

import numpy as np

from groundhum.dashboard.figures import array as figures
from groundhum.dashboard.figures.chart import Chart, Series
from groundhum.dashboard.markup import Tag, table, tag
from groundhum.dashboard.pages.health import LEVELS, StationHealth, station_health
from groundhum.dashboard.pages.page import Card, choice
from groundhum.dashboard.pages.setups import setup_cards
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import NO_VALUE, duration, number, utc
from groundhum.processing.array.response import array_limits
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.findings import WINDOW_STATES

_COMPONENTS = {"Z": "Vertical", "N": "North", "E": "East"}
_WAVEFORM_S = 30
_MOST_LABELS = 25
_LEAST_TIMELINE_NS = 3 * 3600 * 10**9


def cards(selection: Selection) -> list[Card]:
    plan = selection.deployment.plan
    health = station_health(selection)
    results = selection.results
    shown, is_placed = setup_cards(results), results is None or results.placed
    if len(health) > 1 and is_placed:
        chart = _station_map(plan.geometry.positions_m, health)
        title = "Latest set-up" if shown else "Stations"
        shown.append(Card("map", title, chart, width=4 if plan.is_array else 12))
    if plan.is_array and is_placed:
        shown += _layout(selection)
    shown += _signals(selection) + _timeline(selection)
    return [*shown, Card("stations", "Station state", _stations(selection, health), width=12)]


def _station_map(positions_m: Floats, health: list[StationHealth]) -> Chart:
    series = []
    for level, (colour, symbol) in LEVELS.items():
        members = [n for n, station in enumerate(health) if station.level == level]
        labels = tuple(health[n].id.rpartition(".")[2] for n in members)
        series.append(
            Series(
                level.capitalize(),
                positions_m[members, 0],
                positions_m[members, 1],
                colour=colour,
                shape="points",
                symbol=symbol,
                size=12 if len(health) <= _MOST_LABELS else 8,
                notes=tuple(f"{health[n].id} {health[n].reason}".strip() for n in members),
                labels=labels if len(health) <= _MOST_LABELS or len(members) <= 5 else (),
            )
        )
    return Chart(*figures.position_axes(positions_m), tuple(series), frame="map")


def _layout(selection: Selection) -> list[Card]:
    geometry = selection.deployment.plan.geometry
    rings = selection.results.autocorrelations if selection.results else None
    limits = array_limits(geometry)
    spacing = (
        f"Spacings from {number(limits.min_spacing_m)} to {number(limits.max_spacing_m, 'm')}."
    )
    resolved = (
        f"k min {number(limits.k_min)} and k max {number(limits.k_max, 'rad/m')}: f-k resolves "
        f"wavelengths of {number(limits.shortest_wavelength_m, digits=2)} to "
        f"{number(limits.longest_wavelength_m, 'm', 2)}."
    )
    return [
        Card("co-array", "Co-array and rings", figures.coarray_chart(geometry, rings), spacing, 4),
        Card("response", "Array response", figures.response_chart(geometry), resolved, 4),
    ]


def _signals(selection: Selection) -> list[Card]:
    component = choice(selection, "component", "Component", _COMPONENTS)
    traces = selection.deployment.waveforms(_WAVEFORM_S) if selection.status else ()
    traces = tuple(trace for trace in traces if trace.component == component.value)
    shown = []
    if selection.results:
        latest = (selection.results.setups or (selection.results,))[-1]
        chart = figures.spectra_chart(latest, component.value)
        caption = "In dB of counts²/Hz, or of (m/s)²/Hz where the sensors' responses are known."
        shown.append(Card("spectra", "Spectra", chart, caption, 6 if traces else 12, (component,)))
    if traces:
        start = utc(min(trace.start_ns for trace in traces), "%H:%M:%S")
        caption = f"{_COMPONENTS[component.value]}, from {start} UTC. Each trace has its own scale."
        names = selection.deployment.plan.station_ids
        groups = {str(n): names[n : n + _MOST_LABELS] for n in range(0, len(names), _MOST_LABELS)}
        group = choice(
            selection, "traces", "Stations", {n: f"From {g[0]}" for n, g in groups.items()}
        )
        chart = figures.waveform_chart(traces, groups[group.value])
        controls = (group,) if len(groups) > 1 else ()
        shown.append(
            Card("waveforms", "Live waveforms", chart, caption, 6 if shown else 12, controls)
        )
    return shown


def _timeline(selection: Selection) -> list[Card]:
    deployment = selection.deployment
    span_ns = deployment.span_ns()
    if span_ns is None:
        return []
    end_ns = min(span_ns[1], selection.time_ns() or span_ns[1])
    horizon_start_ns = selection.results.start_ns if selection.results else end_ns
    start_ns = max(min(horizon_start_ns, end_ns - _LEAST_TIMELINE_NS), span_ns[0])
    if end_ns <= start_ns:
        return []
    plan = deployment.plan
    blocks = deployment.availability(start_ns - start_ns % plan.block_ns, end_ns)
    if not len(blocks.start_ns):
        return []
    if selection.status:
        # The open block is not counted yet, and would look like a gap.
        end_ns -= end_ns % plan.block_ns
    chart = figures.availability_chart(blocks, plan.station_ids, plan.block_ns, (start_ns, end_ns))
    caption = (
        f"The last {duration((end_ns - start_ns) / 1e9)}. "
        "Gaps are blank; a mark is a fault that cost at least a tenth of the windows."
    )
    return [Card("availability", "Availability", chart, caption, width=12)]


def _stations(selection: Selection, health: list[StationHealth]) -> Tag:
    results = selection.results
    counts = dict(zip(results.station_ids, results.quality.windows, strict=True)) if results else {}
    rows = []
    for station in sorted(health, key=lambda station: station.level == "healthy"):
        windows = counts.get(station.id, np.zeros(len(WINDOW_STATES), int))
        rejected = zip(windows[1:], WINDOW_STATES[1:], strict=True)
        chip = tag(f"span.chip.{LEVELS[station.level][0]}", station.level)
        rows.append(
            (
                station.id,
                tag("span", chip, station.reason),
                f"{windows[0]} ({station.used:.0%})" if windows.any() else NO_VALUE,
                ", ".join(f"{amount} {state}" for amount, state in rejected if amount) or "none",
            )
        )
    return table(("Station", "State", "Windows used", "Rejected"), rows)
