"""Moves are found from the waves, and nothing else passes for one."""

from dataclasses import replace

import numpy as np
import pytest

from groundhum.daemon.store.codec import decode, encode
from groundhum.processing.setups.periods import EVER
from groundhum.processing.setups.watch import Watch, conclude, see
from groundhum.processing.simulation.faults import ClockOffset, Noisy
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.sources import Sector
from support.crew import LARGE, SMALL, Crew, field, scaled
from support.small_array import at

MEDIUM = scaled(SMALL, 3)
ONE_OUT = (*MEDIUM[:5], replace(MEDIUM[5], x_m=70, y_m=55))
LINE = tuple(replace(s, x_m=12.0 * n, y_m=0.0) for n, s in enumerate(SMALL))
FOUR, SPIRAL = layout("circle", 4, 30), layout("spiral", 4, 60)
WEST, SOUTH = ({"rayleigh_from": Sector(way, 10)} for way in (270, 170))


def changing(before, after, **breaks):
    return Crew(((0, before), (600, after)), **breaks).watch(900)


@pytest.mark.parametrize(
    ("before", "after", "breaks", "cause"),
    [
        (SMALL, LARGE, {}, "waves"),
        (LARGE, SMALL, {}, "waves"),
        (MEDIUM, layout("spiral", 6, 60), {}, "waves"),
        (SMALL[:4], scaled(SMALL[:4], 12), {"off": ((480, 600, None),)}, "gap"),
        (FOUR, scaled(FOUR, 2), {"off": ((480, 600, [1, 2, 3]),)}, "gap"),
        (FOUR[1:], scaled(FOUR[1:], 3), {"off": ((480, 600, None),)}, "gap"),
        (MEDIUM, scaled(MEDIUM, 1.5), {"carried": ((540, 600, None),)}, "carried"),
        (MEDIUM, ONE_OUT, {"carried": ((540, 600, [5]),)}, "carried"),
        (LINE, scaled(LINE, 3), {"off": ((480, 600, None),)}, "gap"),
        (MEDIUM[:2], scaled(MEDIUM[:2], 3), {"off": ((480, 600, [1]),)}, "gap"),
    ],
)
def test_a_move_is_found_at_its_time(before, after, breaks, cause):
    (move,) = changing(field(before), field(after), **breaks).moves
    assert move.cause == cause
    assert at(420) <= move.start_ns <= at(600) <= move.end_ns <= at(660)


@pytest.mark.parametrize(
    ("before", "after", "breaks"),
    [
        (field(MEDIUM, **WEST), field(MEDIUM, **SOUTH), {}),
        (field(MEDIUM, **WEST), field(MEDIUM, **SOUTH), {"off": ((480, 600, None),)}),
        (field(MEDIUM, **WEST), field(MEDIUM, **SOUTH), {"off": ((480, 600, [2]),)}),
        (field(MEDIUM, **WEST), field(MEDIUM, **SOUTH), {"carried": ((570, 600, [2]),)}),
        (field(LINE, **WEST), field(LINE, **SOUTH), {"off": ((570, 600, None),)}),
        (field(FOUR, **WEST), field(FOUR, **SOUTH), {"off": ((480, 600, None),)}),
        (field(MEDIUM[:3], **WEST), field(MEDIUM[:3], **SOUTH), {}),
        (field(SPIRAL, **WEST), field(SPIRAL, **SOUTH), {"off": ((480, 600, None),)}),
        (field(MEDIUM), field(MEDIUM, noise=0.7), {"off": ((480, 600, None),)}),
        (field(MEDIUM), field(MEDIUM), {"carried": ((540, 600, None),)}),
        (field(MEDIUM), field(MEDIUM, faults=(ClockOffset(2, 0.1),)), {"off": ((480, 600, [2]),)}),
        (field(MEDIUM), field(MEDIUM, faults=(Noisy(2, 4),)), {"carried": ((570, 600, [2]),)}),
    ],
)
def test_sources_noise_and_sensor_faults_are_no_move(before, after, breaks):
    watch = changing(before, after, **breaks)
    assert (watch.moves, watch.held_ns) == ((), EVER)


@pytest.mark.parametrize(("stations", "after_hours"), [(SPIRAL, "excused"), (MEDIUM[:2], "gap")])
def test_known_sources_excuse_an_outage_only_where_a_new_scale_would_show(stations, after_hours):
    """The same outage and new sources are a move on the first morning: the safe reading."""
    west, south = (Crew(((0, field(stations, **way)),)).signatures(600) for way in (WEST, SOUTH))
    off = [replace(each, level=each.level * np.nan) for each in west[:6]]

    def causes(series):
        watch = Watch()
        for number, each in enumerate(series):
            watch = see(watch, replace(each, start_ns=at(30 * number)), stations)
        return [move.cause for move in watch.moves] + ["excused"] * (watch.excused_ns > 0)

    assert causes(south * 2 + west * 2 + off + south) == ["gap"]
    assert causes(south * 2 + west * 17 + off + south) == [after_hours]
    assert causes(west * 19 + off + south) == ["gap"]


def test_a_move_is_found_just_after_the_sources_have_changed():
    legs = (0, field(MEDIUM, **WEST)), (480, field(MEDIUM, **SOUTH)), (630, field(LARGE, **SOUTH))
    (move,) = Crew(legs).watch(900).moves
    assert move.start_ns <= at(630) <= move.end_ns + 60 * 10**9


def test_a_dead_station_holds_no_data_back():
    watch = Crew(((0, field(MEDIUM[:4])),), off=((300, 900, [3]),)).watch(900)
    assert (watch.moves, watch.held_ns, watch.doubts) == ((), EVER, ())


def test_data_are_held_from_the_first_sign_and_left_out_if_they_stop_there():
    watch = Crew(((0, field(SMALL)), (600, field(LARGE)))).watch(630)
    assert at(540) <= watch.held_ns <= at(600)
    ((start_ns, end_ns),) = conclude(watch).unjudged
    assert (start_ns, end_ns >= at(630)) == (watch.held_ns, True)


def test_carrying_is_found_also_where_the_recording_starts_with_it():
    watch = Crew(((0, field(SMALL)),), carried=((0, 120, None), (420, 510, None))).watch(720)
    assert watch.shaken == ((at(0), at(120)), (at(420), at(510)))
    assert watch.moves == ()


def test_a_layout_that_returns_is_known_again_and_the_state_can_be_stored():
    watch = Crew(((0, field(SMALL)), (480, field(LARGE)), (960, field(SMALL)))).watch(1200)
    stored = decode(Watch, encode(watch))
    assert [move.cause for move in stored.moves] == ["waves", "returned"]
    assert encode(stored) == encode(watch)
