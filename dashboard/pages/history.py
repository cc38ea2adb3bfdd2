"""What changed: velocities, the Love fraction and H/V over time."""

from dataclasses import replace

import numpy as np

from groundhum.daemon.store.rows import take
from groundhum.daemon.view import History
from groundhum.dashboard.figures import history as figures
from groundhum.dashboard.figures.chart import Axis, Series
from groundhum.dashboard.figures.curves import WAVES, has_data
from groundhum.dashboard.markup import Tag, tag
from groundhum.dashboard.pages.page import Card, Control, choice, moment, notice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import duration, period, utc
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.change import VelocityChange
from groundhum.processing.results.curves import Curve
from groundhum.processing.velocity_change import (
    HOUR_NS,
    MIN_REFERENCE_STEPS,
    daily_cycle,
    history_step,
    velocity_change,
)

_SPANS = {"all": "All", "month": "30 days", "week": "Week", "day": "Day"}
_LEAST_CYCLE_HOURS = 3
_SPAN_HOURS = {"month": 720, "week": 168, "day": 24}


def cards(selection: Selection) -> list[Card]:
    deployment = selection.deployment
    span = choice(selection, "span", "Span", _SPANS)
    controls: tuple[Control, ...] = (span,)
    whole = deployment.history("hour", None, selection.time_ns())
    recent = deployment.history("10min", None, selection.time_ns())
    if earlier := deployment.earlier_history():
        names = {
            str(n): f"Until {utc(int(h.end_ns[-1]))}"
            for n, h in enumerate(earlier)
            if len(h.end_ns)
        }
        setup = choice(selection, "setup", "Set-up", {"current": "Current set-up"} | names)
        controls += (setup,)
        if setup.value in names:
            whole = recent = earlier[int(setup.value)]
    shown = _finest(whole, recent, span.value)
    if not len(shown.start_ns):
        if deployment.span_ns() is None and not earlier:
            return [without_results(selection)]
        text = "The history gains an estimate for every 10 minutes of data."
        return [replace(notice("No history yet", text), controls=controls[1:])]

    hv = figures.picture(shown, shown.hv_frequency_hz, shown.hv, Axis("H/V", "ratio", log=True))
    middle_ns = (shown.start_ns + shown.end_ns) // 2
    clear = Series("Clear f₀", middle_ns, shown.f0_hz, "bad", "points", size=4)
    hv = replace(hv, series=(clear,))
    page = [Card("hv", "H/V", hv, "The array's mean curve.", 6 if deployment.plan.is_array else 12)]
    if deployment.plan.is_array:
        judged = whole if history_step(deployment.settings.change) == "hour" else recent
        page = _array_cards(selection, judged, shown) + page * bool(np.isfinite(shown.hv).any())
    return [replace(page[0], controls=controls + page[0].controls), *page[1:]]


def _finest(hourly: History, recent: History, span: str) -> History:
    """The span's rows, of 10 minutes where those reach back far enough."""
    if not len(hourly.start_ns):
        return recent
    start_ns = int(hourly.start_ns[0])
    if span in _SPAN_HOURS:
        start_ns = max(start_ns, int(hourly.end_ns[-1]) - _SPAN_HOURS[span] * HOUR_NS)
    fine = len(recent.start_ns) and recent.start_ns[0] < start_ns + HOUR_NS
    history = recent if fine else hourly
    return take(history, history.end_ns > start_ns)


def _valid(curve: Curve) -> Floats:
    return np.where(curve.valid, curve.value, np.nan)


def _array_cards(selection: Selection, judged: History, shown: History) -> list[Card]:
    start_ns, end_ns = selection.time_ns("from"), selection.time_ns("to")
    reference_ns = None
    if start_ns is not None or end_ns is not None:
        length_ns = round(selection.deployment.settings.change.reference_hours * HOUR_NS)
        reference_ns = start_ns or 0, end_ns or (start_ns or 0) + length_ns
    change = velocity_change(judged, selection.deployment.settings.change, reference_ns)
    controls = moment(selection, "from", "Reference from"), moment(selection, "to", "Reference to")
    page = [Card("verdict", "Has the ground changed?", _verdict(change), "", 12, controls)]
    has_love = has_data(shown.love)
    cycle = daily_cycle(shown)
    has_cycle = np.count_nonzero(cycle.days) >= _LEAST_CYCLE_HOURS
    if change:
        caption = (
            "Phase velocity over the valid band, with its 95% interval. A change is reported once "
            "three steps in a row pass the threshold."
        )
        chart = figures.change_chart(change, shown)
        page.append(Card("change", "Velocity change", chart, caption, 8 if has_cycle else 12))
    if has_cycle:
        caption = "Mean over the valid band, and its scatter between days."
        chart = figures.cycle_chart(cycle)
        page.append(Card("daily-cycle", "Daily cycle", chart, caption, 4 if change else 12))
    page += _velocities(selection, judged, shown, change, WAVES if has_love else WAVES[:1])
    if has_love:
        scale = Axis("Love fraction", "0 to 1", limits=(0, 1))
        chart = figures.picture(shown, shown.frequency_hz, _valid(shown.love_fraction), scale)
        page.append(Card("love-fraction", "Love fraction", chart, "Blank where not valid."))
    return page


def _velocities(
    selection: Selection,
    judged: History,
    shown: History,
    change: VelocityChange | None,
    waves: tuple[tuple[str, str], ...],
) -> list[Card]:
    colour = choice(selection, "colour", "Colour", {"velocity": "Velocity", "change": "Change"})
    row_s = (shown.end_ns - shown.start_ns).max() / 1e9
    caption = f"Estimates from {duration(row_s)} each. Blank where not valid."
    page = []
    for name, wave in waves:
        velocity = _valid(getattr(shown, wave))
        if change and colour.value == "change":
            held = judged.start_ns >= change.reference_start_ns
            held &= judged.start_ns < change.reference_end_ns
            usual = np.ma.median(np.ma.masked_invalid(_valid(getattr(judged, wave))[held]), axis=0)
            chart = figures.departure_picture(shown, velocity, usual.filled(np.nan))
        else:
            scale = Axis("Phase velocity", "m/s", log=True)
            chart = figures.picture(shown, shown.frequency_hz, velocity, scale)
        controls = (colour,) if change and wave == "rayleigh" else ()
        page.append(Card(wave, f"{name} velocity", chart, caption, controls=controls))
    return page


def _verdict(change: VelocityChange | None) -> Tag:
    if change is None:
        text = f"The reference period needs valid curves in {MIN_REFERENCE_STEPS} steps of time."
        return tag("div", tag("div.verdict.muted", "Too early to tell"), tag("p.line", text))
    size = f"{100 * change.latest:+.2f} ± {100 * change.latest_std:.2f}%".replace("-", "−")
    against = f"Now {size} against {period(change.reference_start_ns, change.reference_end_ns)}."
    headline = tag("div.verdict.good", "No lasting change")
    if change.since_ns is not None:
        word = "Slower" if change.latest < 0 else "Faster"
        headline = tag("div.verdict.bad", f"{word} since {utc(change.since_ns)} UTC")
    return tag("div", headline, tag("p.line", against))
