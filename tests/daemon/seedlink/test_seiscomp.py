"""Each test runs on the model of SeisComP's seedlink, and on the real one where SEEDLINK is set."""

import os
import struct
import threading
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.monitoring import server_check
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.seedlink import backfill, gap_filler
from groundhum.daemon.seedlink.ingest import Ingest
from support.faulty_server import Fault, FaultyServer
from support.packets import NOW, holds, packet, recording, stations, wait_until, whole_rows
from support.seiscomp import ModelServer, RealServer

BINARY = os.environ.get("SEEDLINK", "")
START = "2017-06-09T22:00:00"


def records(start_s, end_s, numbers=range(3)):
    return list(from_packets(recording(start_s, end_s, numbers)))


class Site:
    """Clients reach the server through `proxy`, which can cut the link."""

    def __init__(self, kind, folder, stack):
        self.is_model, self._folder, self._stack = kind == "model", folder, stack

    def serve(self, served=(), **options):
        server = (
            ModelServer(**options) if self.is_model else RealServer(BINARY, self._folder, **options)
        )
        self.server = self._stack.enter_context(closing(server))
        self.proxy = self._stack.enter_context(FaultyServer(server.port))
        server.add(served)
        return server

    def _configure(self, server, names, start=None, **options):
        listed = stations(4)
        self.stations = [replace(s, id=name) for s, name in zip(listed, names, strict=False)]
        servers = [{"address": server.address, **options}]
        link = {"servers": servers, "start": start, "retry_s": 0.05, "timeout_s": 300}
        return Settings(seedlink=link)

    def ingest(self, server=None, names=("XX.S0", "XX.S1", "XX.S2"), start=START, **options):
        settings = self._configure(server or self.proxy, names, start, **options)
        self.buffer = Buffer(self._folder / "buffer", self.stations, settings, lambda: NOW)
        ingest = Ingest(settings.seedlink, self.buffer)
        ingest.start()
        self._stack.callback(ingest.stop)
        return ingest

    def check(self, names=("XX.S0", "XX.S1", "XX.S2"), **options):
        settings = self._configure(self.server, names, **options)
        return server_check.server_part(settings, self.stations)[0]

    def keep_sending(self, start_s, numbers=range(3)):
        stop = threading.Event()

        def send():
            for time_s in range(start_s, 10**6, 10):
                self.server.add(records(time_s, time_s + 10, numbers))
                if stop.wait(0.05):
                    return

        thread = threading.Thread(target=send)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(stop.set)

    def reconnect(self, ingest, meanwhile=()):
        self.proxy.down = True
        self.proxy.cut()
        wait_until(lambda: not ingest.links()[0].connected)
        self.server.add(meanwhile)
        self.proxy.down = False
        wait_until(lambda: ingest.links()[0].connected)


@pytest.fixture(params=["model", "real"] if BINARY else ["model"])
def site(request, tmp_path, monkeypatch):
    monkeypatch.setattr(backfill, "PAUSES_S", (0.05, *[0.2] * 200))
    monkeypatch.setattr(gap_filler, "_LOOK_S", 0.05)
    monkeypatch.setattr(gap_filler, "_SILENCE_S", 0.5)
    with ExitStack() as stack:
        yield Site(request.param, tmp_path, stack)


def test_a_backlog_that_follows_live_data_is_fetched(site, caplog):
    server = site.serve(records(0, 100) + records(100, 800, [0, 1]))
    ingest = site.ingest()
    wait_until(lambda: len(whole_rows(site.buffer, 0, 800)) == 6 and holds(site.buffer, 0, 100))
    site.reconnect(ingest)
    server.add(records(800, 900))
    wait_until(lambda: "XX.S2 has a gap of" in caplog.text)
    server.add(records(100, 400, [2]) + records(900, 910))
    wait_until(lambda: holds(site.buffer, 0, 400))
    server.add(records(400, 800, [2]))
    wait_until(lambda: holds(site.buffer, 0, 910))


def test_a_backlog_is_found_where_the_server_has_nothing_before_it(site):
    server = site.serve(records(0, 400, [0, 1]))
    ingest = site.ingest()
    wait_until(lambda: len(whole_rows(site.buffer, 0, 400)) == 6)
    site.reconnect(ingest)
    server.add(records(400, 500) + records(0, 400, [2]) + records(500, 510))
    wait_until(lambda: holds(site.buffer, 0, 510))


def test_a_gap_that_nothing_can_fill_does_not_repeat_all_the_data_since(site):
    site.serve(records(0, 100) + records(110, 900))
    ingest = site.ingest()
    wait_until(lambda: holds(site.buffer, 110, 900))
    site.reconnect(ingest)
    wait_until(lambda: sum(c.startswith("DATA ") for c in site.proxy.commands) >= 6)
    assert ingest.links()[0].records < 2.5 * len(records(0, 900))


def test_stations_without_a_network_code(site):
    site.serve(records(0, 50))
    site.ingest(names=["S0", "S1", "S2"])
    wait_until(lambda: holds(site.buffer, 0, 50))
    assert not site.check(["S0", "S1", "S2"]).problems


def test_where_the_networks_cannot_be_looked_up_the_user_is_told(site, caplog):
    site.serve(records(0, 50), info=False)
    assert (
        "refuses S0, S1, S2. It may need the network" in site.check(["S0", "S1", "S2"]).problems[0]
    )
    site.ingest(names=["S0", "S1", "S2"])
    wait_until(lambda: "refuses every station. It may need the network code" in caplog.text)


@pytest.mark.parametrize("selector", ["??HH?", "--HH?", "hh*", "_H_H_?", "*_H_H_*.2D", "HH?.D"])
def test_selectors_save_the_link_in_any_spelling(site, selector):
    other = list(from_packets([packet(0, "HNZ", 0, 50)]))
    site.serve(other + records(0, 50))
    ingest = site.ingest(selectors=[selector])
    wait_until(lambda: holds(site.buffer, 0, 50))
    assert ingest.links()[0].records == len(records(0, 50))
    assert not ingest.warnings()


def test_a_selector_that_is_refused_or_matches_nothing_is_told(site, caplog):
    site.serve(records(0, 50))
    ingest = site.ingest(selectors=["HHZ4567"])
    wait_until(lambda: holds(site.buffer, 0, 50))
    for text in (caplog.text, *ingest.warnings(), *site.check(selectors=["HHZ4567"]).problems):
        assert 'refuses the selector "HHZ4567"' in text
    assert len(ingest.warnings()) == 1
    assert "match no channel of XX.S0" in site.check(selectors=["EH?"]).problems[0]
    assert site.check(selectors=["HHZ4567"]).problems


def test_a_server_that_accepts_time_and_sends_no_backlog_is_resumed_by_number(site):
    server = site.serve(stream_check=False)
    ingest = site.ingest(start=None)
    wait_until(lambda: "END" in site.proxy.commands)
    server.add(records(0, 100))
    wait_until(lambda: holds(site.buffer, 0, 100))
    site.reconnect(ingest, meanwhile=records(100, 200))
    server.add(records(200, 250))
    wait_until(lambda: holds(site.buffer, 0, 250))


def test_a_backlog_that_no_request_reaches_is_warned_of(site, caplog):
    site.serve(records(0, 100), stream_check=False)
    site.ingest()
    wait_until(lambda: "END" in site.proxy.commands)
    site.server.add(records(100, 120))
    wait_until(lambda: "accepts requests by time, but sends no backlog" in caplog.text)


def test_check_listens_to_a_server_that_lists_no_streams(site):
    site.serve(stream_check=False)
    site.keep_sending(0)
    part = site.check(["S0", "S1", "S2"])
    assert not part.problems
    assert "XX.S2: HHZ HHN HHE" in part.lines[-1]
    assert "sends no backlog" in part.warnings[0]


def test_check_fails_where_nothing_is_listed_and_nothing_comes(site, monkeypatch):
    monkeypatch.setattr(server_check, "_PROBE_TIMEOUT_S", 1)
    site.serve(stream_check=False)
    assert site.check(["XX.S0", "XX.S9"]).problems == (
        "the server refuses XX.S9",
        "no stream of XX.S0 is listed, and none came in 1 s",
    )


def test_check_takes_no_old_event_record_for_a_late_stream(site):
    (event,) = from_packets([packet(1, "HHZ", -7200, 1)])
    data = bytearray(event.data[:56].ljust(512, b"\0"))
    data[30:32], data[39], data[50:52] = b"\0\0", 2, struct.pack(">H", 56)
    data[56:58] = struct.pack(">H", 201)
    site.serve([event._replace(data=bytes(data)), *records(0, 50)])
    part = site.check()
    assert (part.warnings, part.problems) == ((), ())


@pytest.mark.parametrize("takes_time", [True, False])
def test_uni_station_mode(site, takes_time, monkeypatch):
    monkeypatch.setattr("groundhum.daemon.seedlink.connection._REFUSAL_S", 0.5)
    server = site.serve(multistation=False, window_extraction=takes_time)
    site.proxy.always = Fault(refuse="STATION")
    ingest = site.ingest(names=["XX.S0"], start=None, selectors=["HH?"])
    wait_until(lambda: ingest.links()[0].connected)
    server.add(records(0, 100, [0]))
    wait_until(lambda: holds(site.buffer, 0, 100))
    site.reconnect(ingest, meanwhile=records(100, 200, [0]))
    wait_until(lambda: holds(site.buffer, 0, 200))
    assert "END" not in site.proxy.commands


def test_uni_station_mode_is_not_kept_for_another_station(site, caplog):
    site.serve(records(0, 50, [0]), multistation=False)
    site.proxy.always = Fault(refuse="STATION")
    site.ingest(names=["XX.S9"])
    wait_until(lambda: "sends XX.S0, which is not in the station file" in caplog.text)
