"""Which positions hold when, from the versions of a station file and the waves."""

import re
from dataclasses import replace
from functools import cache

import pytest

from groundhum.config.settings import Settings
from groundhum.config.stations import Setup
from groundhum.config.times import format_time, parse_time
from groundhum.processing.setups.edits import Edit, Listed, read_edits
from groundhum.processing.setups.periods import EVER, covers
from groundhum.processing.setups.timeline import heeded, timeline
from groundhum.processing.simulation.layouts import layout
from support.crew import AT_THE_TRUCK, LARGE, SMALL, Crew, field, scaled
from support.small_array import at

CORRECTED = (replace(SMALL[0], x_m=SMALL[0].x_m + 0.8), *SMALL[1:])
SPIRAL, MEDIUM = layout("spiral", 6, 60), scaled(SMALL, 3)


@cache
def watch(before=SMALL, after=LARGE):
    """Twenty minutes, with a move at the tenth unless the layouts are the same."""
    carried = ((540, 600, None),) * (before != after)
    return Crew(((0, field(before)), (600, field(after))), carried).watch(1200)


def always(stations):
    return (Setup(None, None, stations),)


def dated(time_s):
    return Setup(None, at(time_s), SMALL), Setup(at(time_s), None, LARGE)


def live(first, *edits, seen=None, **settings):
    seen, settings = seen or watch(), Settings(**settings)
    versions = [Edit(-EVER, first), *(Edit(at(s), new, seen.reference) for s, new in edits)]
    seen = heeded(seen, settings)
    return timeline(read_edits(versions, seen), seen, settings, (at(0), at(1200)))


def finished(setups, seen=None):
    return timeline(Listed(setups), seen or watch(), Settings(), (at(0), at(1200)))


def positions(found, *times_s):
    """The layout that is used at each time, or None."""
    used = [p for p in found.placements if p.placed]
    return [
        next((p.stations for p in used if covers(p.spans, at(s), at(s + 30))), None)
        for s in times_s
    ]


def kinds(found):
    return [finding.kind for finding in found.findings]


@pytest.mark.parametrize("time_s", [300, 570, 900])
def test_an_edit_without_dates_starts_at_the_move_whenever_it_is_made(time_s):
    found = live(always(SMALL), (time_s, always(LARGE)))
    assert positions(found, 0, 450, 570, 660, 1150) == [SMALL, SMALL, None, LARGE, LARGE]
    assert kinds(found) == []


@pytest.mark.parametrize(
    ("time_s", "expected"),
    [
        (570, [SMALL, SMALL, LARGE, LARGE]),
        (400, [SMALL, None, LARGE, LARGE]),
        (800, [SMALL, SMALL, None, LARGE]),
    ],
)
def test_dates_that_are_off_never_put_positions_on_the_wrong_side(time_s, expected):
    assert positions(live(dated(time_s)), 100, 450, 700, 1000) == expected
    assert positions(finished(dated(time_s)), 100, 450, 700, 1000) == expected


def test_a_move_that_nobody_declared_asks_for_positions_and_can_be_overruled():
    found = live(always(SMALL), (900, always(CORRECTED)))
    assert positions(found, 100, 1000) == [CORRECTED, None]
    assert kinds(found) == ["moved"]
    time = found.findings[0].fix.split('"')[1]
    for overruled in ({"unmoved": [time]}, {"follow_waves": False}):
        assert positions(live(always(SMALL), setups=overruled), 100, 1000) == [SMALL, SMALL]


def test_a_file_written_afterwards_goes_to_the_layout_that_it_fits_or_to_none():
    assert positions(finished(always(SMALL)), 100, 1000) == [None, None]
    assert positions(finished(always(SPIRAL), watch(MEDIUM, SPIRAL)), 100, 1000) == [None, SPIRAL]
    assert positions(finished(always(MEDIUM), watch(MEDIUM, SPIRAL)), 100, 1000) == [MEDIUM, None]


def test_a_file_that_was_read_after_the_move_says_how_to_choose_its_side():
    def backfilled(setups):
        return timeline(Listed(setups, written_ns=at(1200)), watch(), Settings(), (at(0), at(1200)))

    found = backfilled(always(LARGE))
    assert (positions(found, 100, 1000), kinds(found)) == ([None, None], ["moved"])
    assert found.findings[0].message.startswith(f"The data since {format_time(at(0))} ")
    end, start = re.search(
        r"the end (\S+), .* the start (\S+)\.", found.findings[0].message
    ).groups()
    earlier, later = (
        Setup(None, parse_time(end, ""), SMALL),
        Setup(parse_time(start, ""), None, LARGE),
    )
    assert positions(backfilled((earlier,)), 100, 1000) == [SMALL, None]
    assert positions(backfilled((later,)), 100, 1000) == [None, LARGE]


def test_a_change_that_was_put_down_to_the_sources_is_told_until_it_has_positions():
    seen = replace(watch(SMALL, SMALL), excused_ns=at(600), doubts=((at(480), at(600)),))
    found = live(always(SMALL), seen=seen)
    assert (positions(found, 100, 1000), kinds(found)) == ([SMALL, SMALL], ["interrupted"])
    found = live(dated(600), seen=seen)
    assert (positions(found, 100, 1000), kinds(found)) == ([SMALL, LARGE], [])


def test_a_declared_move_that_the_waves_deny_is_not_used():
    found = live(dated(600), seen=watch(SMALL, SMALL))
    assert (positions(found, 100, 1000), kinds(found)) == ([SMALL, None], ["unmoved"])


def test_an_edit_without_a_move_is_a_correction_once_that_is_safe():
    still = watch(SMALL, SMALL)
    assert positions(live(always(SMALL), (900, always(CORRECTED)), seen=still), 0) == [CORRECTED]
    in_doubt = live(always(LARGE), (900, always(SMALL)), seen=still)
    assert (positions(in_doubt, 0, 1000), kinds(in_doubt)) == ([None, None], ["edited"])
    an_hour_on = replace(still, settled_ns=at(4600))
    assert positions(live(always(LARGE), (900, always(SMALL)), seen=an_hour_on), 0) == [SMALL]
    with_a_start = (Setup(at(-60), None, SMALL),)
    assert positions(live(always(LARGE), (900, with_a_start), seen=still), 0) == [SMALL]


def test_a_new_shape_is_a_correction_if_it_fits_and_waits_for_its_move_if_not():
    still = watch(MEDIUM, MEDIUM)
    for first, second in ((SPIRAL, MEDIUM), (MEDIUM, SPIRAL)):
        found = live(always(first), (900, always(second)), seen=still)
        assert positions(found, 0, 1000) == [MEDIUM, MEDIUM]


def test_the_time_at_the_truck_is_not_the_array():
    seen = watch(AT_THE_TRUCK, SMALL)
    for found in (live(always(SMALL), seen=seen), finished(always(SMALL), seen)):
        assert (positions(found, 100, 1000), kinds(found)) == ([None, SMALL], ["carried"])


def test_a_period_is_left_out_by_hand_and_staggered_starts_are_no_setups():
    exclude = [[format_time(at(200)), format_time(at(300))]]
    setups = (
        Setup(at(0), at(60), SMALL[:2]),
        Setup(at(60), at(90), SMALL[:4]),
        Setup(at(90), None, SMALL),
    )
    found = live(setups, seen=watch(SMALL, SMALL), array={"exclude": exclude})
    assert positions(found, 0, 100, 250, 300) == [None, SMALL, None, SMALL]
    assert len(found.placements) == 1
