"""The real daemon follows a crew, and at no moment serves a point that is valid and wrong."""

import json
import threading
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.times import format_time
from groundhum.daemon.buffer.reader import BufferReader
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.processing.simulation.layouts import stations_at
from support.crew import ANALYSIS, AT_THE_TRUCK, LARGE, SMALL, Crew, errors, field, station_table
from support.running import Daemon, Feed, get, rows, wait_for, write_site
from support.small_array import RATE_HZ, at

SPREAD = Crew(((0, field(SMALL)), (660, field(LARGE))), carried=((600, 660, None),))
WRONG = 0.2


def valid_points(text):
    return [
        (wave, float(row["frequency_hz"]), float(row[f"{wave}_m_s"]))
        for row in rows(text)
        for wave in ("rayleigh", "love")
        if row[f"{wave}_valid"] == "1"
    ]


class ListingFeed(Feed):
    """Lists its streams as ending at `listed_end_ns`, where that is set."""

    listed_end_ns = None

    def __init__(self):
        super().__init__()
        contents = self.ring.contents

        def listed():
            spans, numbers = contents()
            return {k: (a, self.listed_end_ns or b) for k, (a, b) in spans.items()}, numbers

        self.ring.contents = listed


@contextmanager
def survey(folder, stations=SMALL, is_precise=True, **tables):
    """A running daemon and its feed. Whatever it serves meanwhile is checked."""
    served, done = set(), threading.Event()

    def look_once():
        try:
            code, text = get(daemon.status.url + "/api/v1/dispersion.csv")
        except (OSError, ValueError):
            return served  # It is starting again, or has stopped.
        served.update(valid_points(text) if code == 200 else ())
        return served

    def look():
        while not done.wait(0.1):
            look_once()

    with ListingFeed() as feed:
        site = write_site(folder, [feed.address], stations, analysis=ANALYSIS, **tables)
        with Daemon(site) as daemon:
            daemon.look = look_once
            looking = threading.Thread(target=look)
            looking.start()
            try:
                yield daemon, feed
                look_once()
            finally:
                done.set()
                looking.join()
    assert served or not is_precise
    assert [p for p in served if errors([p[1]], [p[2]], p[0])[0] > WRONG] == []


def declare(daemon, *periods):
    daemon.site.with_name("stations.csv").write_text(station_table(*periods))


def summary(daemon, condition, query=""):
    """The first that meets the condition."""
    found = {}

    def met(_):
        code, text = daemon.get(f"/api/v1/summary.json{query}")
        found.update(json.loads(text) if code == 200 else {})
        return code == 200 and condition(found)

    daemon.wait(met)
    return found


def reaches(seconds):
    return lambda found: found["end"] >= format_time(at(seconds))


def kinds(found):
    return {finding["kind"] for finding in found["findings"]}


def assert_all_is_kept(daemon, stations, seconds):
    daemon.look()
    daemon.stop()
    kept = BufferReader(daemon.folder / "buffer", stations).packets()
    assert sum(len(packet.samples) for packet in kept) == 3 * len(stations) * seconds * RATE_HZ


def assert_both_arrays_count(daemon):
    def has_both(_):
        table = rows(daemon.get("/api/v1/setups.csv")[1])
        return [row.get("x_m") != "" and int(row.get("windows", 0)) >= 34 for row in table] == [
            True
        ] * 12

    daemon.wait(has_both)
    small, large, site = (
        {point[:2] for point in valid_points(daemon.get(f"/api/v1/{name}dispersion.csv")[1])}
        for name in ("setups/1/", "setups/2/", "")
    )
    assert (site - small) & large
    assert (site - large) & small
    assert not kinds(summary(daemon, bool)) & {
        "moved",
        "edited",
        "velocity_change",
        "setups_disagree",
    }
    assert_all_is_kept(daemon, SMALL, 1320)
    assert len(StoredDeployment(daemon.folder).results("all").setups) == 2


@pytest.mark.parametrize("how", ["with dates", "without dates", "with a restart"])
def test_a_move_that_is_declared_before(tmp_path, how):
    with survey(tmp_path) as (daemon, feed):
        feed.send(SPREAD.packets(0, 480))
        summary(daemon, reaches(480))
        if how == "with dates":
            declare(daemon, (SMALL, None, 570), (LARGE, 570, None))
        elif how == "without dates":
            declare(daemon, (LARGE, None, None))
            assert summary(daemon, lambda found: "edited" in kinds(found))["valid"] is None
        else:
            daemon.stop()
            declare(daemon, (LARGE, None, None))
            daemon.start()
        feed.send(SPREAD.packets(480, 1320))
        assert_both_arrays_count(daemon)


def test_a_move_that_is_never_declared_and_then_after_all(tmp_path):
    seamless = replace(SPREAD, carried=())
    with survey(tmp_path) as (daemon, feed):
        # A file that is first read after the move could describe either layout.
        feed.send(seamless.packets(0, 480))
        summary(daemon, reaches(480))
        for end_s in (660, 690, 750):
            feed.send(seamless.packets(660 if end_s > 660 else 480, end_s))
            daemon.wait(lambda status, end_s=end_s: status.data_end_ns == at(end_s))
        feed.send(seamless.packets(750, 1320))
        found = summary(daemon, lambda f: "moved" in kinds(f) and reaches(1320)(f) and f["valid"])
        assert found["valid"]["rayleigh"]["points"]
        assert rows(daemon.get("/api/v1/setups/2/dispersion.csv")[1]) == []
        declare(daemon, (LARGE, None, None))
        assert_both_arrays_count(daemon)


def test_sensors_that_are_switched_on_at_the_truck(tmp_path):
    crew = Crew(((0, field(AT_THE_TRUCK)), (420, field(SMALL))), carried=((330, 420, None),))
    with survey(tmp_path) as (daemon, feed):
        feed.send(crew.packets(0, 1020))
        found = summary(daemon, lambda found: reaches(1020)(found) and found["valid"])
        assert found["valid"]["rayleigh"]["points"] >= 2
        assert kinds(found) == {"carried"}
        daemon.wait(lambda _: daemon.look())
        assert_all_is_kept(daemon, SMALL, 1020)


def test_a_backfill_across_a_move_gives_an_undated_file_to_neither_side(tmp_path):
    before, after = SPREAD.packets(0, 570), SPREAD.packets(570, 1320)
    with survey(tmp_path, LARGE) as (daemon, feed):
        # The server lists all that it holds, and a slow link has brought only the first layout.
        feed.listed_end_ns = at(1320)
        feed.send(before)
        found = summary(daemon, lambda f: "backfill" in kinds(f) and reaches(540)(f))
        assert found["valid"] is None
        daemon.stop()
        daemon.start()
        feed.send(after)
        found = summary(daemon, lambda f: "backfill" not in kinds(f) and reaches(1320)(f))
        assert (found["valid"], kinds(found)) == (None, {"moved"})
        assert f"the start {format_time(at(690))}" in found["findings"][0]["message"]
        declare(daemon, (SMALL, None, 630), (LARGE, 630, None))
        assert_both_arrays_count(daemon)


def test_a_rover_that_is_switched_off_and_declared_after_each_move(tmp_path):
    places = [stations_at(np.array([[0, 0], offset])) for offset in ([8, 0], [0, 24], [-40, -30])]
    legs = tuple((720 * number, field(each)) for number, each in enumerate(places))
    crew = Crew(legs, off=((600, 720, [1]), (1320, 1440, [1])))

    def north():
        return [row.get("y_m") for row in rows(daemon.get("/api/v1/setups.csv")[1])]

    with survey(tmp_path, places[0], is_precise=False) as (daemon, feed):
        feed.send(crew.packets(0, 480))
        summary(daemon, reaches(480))
        for number in (1, 2):
            end_s = 720 * number + 480
            feed.send(crew.packets(end_s - 720, end_s))
            summary(daemon, lambda f, end_s=end_s: "moved" in kinds(f) and reaches(end_s)(f))
            declare(daemon, (places[number], None, None))
            summary(daemon, lambda found: "moved" not in kinds(found))
        daemon.wait(lambda _: north() == ["0", "0", "0", "24", "0", "-30"])
        # Eight minutes of a pair leave the points too uncertain to be valid, but they are right.
        upper = rows(daemon.get("/api/v1/dispersion.csv")[1])[-4:]
        assert (
            errors(*([p[k] for p in upper] for k in ("frequency_hz", "rayleigh_m_s"))).max() < WRONG
        )
        assert_all_is_kept(daemon, places[0], 1920 - 120)


@pytest.mark.parametrize(
    "places", [[[8 * n, 0] for n in range(6)], [[0, 0], [3, 0], [1.5, 2.6]]], ids=["line", "tiny"]
)
def test_a_line_and_a_miniature_array_give_a_curve_and_no_blame(tmp_path, places):
    stations = stations_at(np.array(places))
    with survey(tmp_path, stations) as (daemon, feed):
        feed.send(Crew(((0, field(stations, noise=1e-3)),)).packets(0, 600))
        found = summary(daemon, lambda found: reaches(600)(found) and found["valid"])
        assert found["valid"]["rayleigh"]["points"]
        assert not any(finding["station"] for finding in found["findings"])
        assert_all_is_kept(daemon, stations, 600)


def test_corrections_and_periods_left_out_reach_beyond_the_buffer(tmp_path):
    listed = (replace(SMALL[0], x_m=SMALL[0].x_m + 0.8), *SMALL[1:])
    crew, whole = Crew(((0, field(SMALL)),)), "?horizon=all"
    with survey(tmp_path, listed[:5], buffer={"max_age_hours": 0.25}) as (daemon, feed):
        daemon.wait(bool)
        declare(daemon, (listed, None, None))
        daemon.wait(lambda status: len(status.stations) == 6)
        feed.send(crew.packets(0, 1830))
        summary(daemon, lambda found: found["windows"] == 121, whole)
        wait_for(lambda: BufferReader(daemon.folder / "buffer", SMALL).spans()[0][0] > at(600))

        daemon.site.with_name("stations.csv").write_text("station,x_m,y_m\nXX.S01,east,1")
        summary(daemon, lambda found: "unreadable_edit" in kinds(found))
        declare(daemon, (SMALL, None, None))
        first = SMALL[0]
        summary(
            daemon,
            lambda f: (
                (f["stations"][first.id]["x_m"], f["windows"])
                == (pytest.approx(first.x_m, abs=0.01), 121)
            ),
            whole,
        )

        plain = daemon.site.read_text()
        period = json.dumps([[format_time(at(300)), format_time(at(600))]])
        daemon.site.write_text(plain.replace("array = {", f"array = {{exclude = {period}, "))
        summary(daemon, lambda found: found["windows"] == 101, whole)
        daemon.site.write_text(plain)
        summary(daemon, lambda found: found["windows"] == 121, whole)
