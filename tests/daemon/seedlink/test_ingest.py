import logging
import socket
from contextlib import ExitStack

import numpy as np
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import SeedLinkSettings
from groundhum.config.settings import Settings
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.replay.server import ReplayServer
from groundhum.daemon.seedlink import backfill, gap_filler, link
from groundhum.daemon.seedlink.ingest import Ingest
from support.faulty_server import GARBAGE, REFUSE_TIME, Fault, FaultyServer, make_certificate
from support.packets import (
    at,
    holds,
    open_buffer,
    recording,
    wait_until,
    whole_rows,
    write,
)

START = "2017-06-09T22:00:00"
BOTH = pytest.mark.parametrize("protocol", [3, 4])
#: Long enough that no test passes by a reconnection that it did not ask for.
NEVER_S = 300


def records(start_s=0, end_s=200, numbers=range(3)):
    return list(from_packets(recording(start_s, end_s, numbers)))


class Site:
    """Starts servers and ingest, and stops them all after the test."""

    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.buffer = open_buffer(folder / "buffer")

    def server(self, served=None, **options):
        served = records() if served is None else served
        return self._stack.enter_context(ReplayServer(served, **options))

    def faulty(self, script=(), served=None, **options):
        return self._stack.enter_context(FaultyServer(self.server(served).port, script, **options))

    def ingest(self, *servers, start=START, timeout_s=NEVER_S, **options):
        tables = [s if isinstance(s, dict) else {"address": s.address, **options} for s in servers]
        settings = SeedLinkSettings(servers=tables, start=start, timeout_s=timeout_s, retry_s=0.05)
        ingest = Ingest(settings, self.buffer)
        ingest.start()
        self._stack.callback(ingest.stop)
        return ingest

    def receives(self, start_s=0, end_s=200):
        wait_until(lambda: holds(self.buffer, start_s, end_s))


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(backfill, "PAUSES_S", (0.05, 0.3, 1, 3))
    monkeypatch.setattr(gap_filler, "_LOOK_S", 0.05)
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


@BOTH
def test_backfill_from_the_start_time(site, protocol):
    ingest = site.ingest(site.server(), start="2017-06-09T22:01:00", protocol=protocol)
    site.receives(60, 200)
    assert site.buffer.spans()[0][0] == at(60)
    (status,) = ingest.links()
    assert (status.connected, status.reconnects, status.bad_records) == (True, 0, 0)
    assert ingest.alive


def test_a_restart_asks_only_for_what_is_not_durable(site):
    write(site.buffer, recording(0, 150))
    site.buffer.flush()
    write(site.buffer, recording(150, 170))
    site.buffer = open_buffer(site.folder / "buffer")
    ingest = site.ingest(site.server())
    site.receives()
    assert ingest.links()[0].records == sum(record.end_ns > at(149) for record in records())


def test_a_server_that_is_down_at_the_start_is_shown_and_retried(site):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
        ingest = site.ingest({"address": f"127.0.0.1:{port}"})
        wait_until(lambda: ingest.links()[0].reconnects >= 2)
    assert not ingest.links()[0].connected
    assert ingest.links()[0].error == "connection refused"
    site.server(port=port)
    site.receives()


def test_pauses_double_up_to_their_limit_with_jitter():
    for failures, longest in [(0, 0.5), (1, 1), (3, 4), (6, 30), (10_000, 30)]:
        pauses = [link.retry_pause(failures, 30) for _ in range(100)]
        assert longest / 2 <= min(pauses) < 0.7 * longest < max(pauses) <= longest


@BOTH
def test_a_server_restarts_with_new_sequence_numbers(site, protocol):
    faulty = site.faulty(served=records(0, 120))
    site.ingest(faulty, protocol=protocol)
    site.receives(0, 120)
    faulty.upstream_port = site.server(records(110, 200)).port
    faulty.cut()
    site.receives()


@BOTH
def test_a_server_that_closes_in_the_middle_of_a_record_every_time(site, protocol):
    ingest = site.ingest(site.faulty(always=Fault(close_at=25_000)), protocol=protocol)
    site.receives()
    assert ingest.links()[0].reconnects >= 3


@pytest.mark.parametrize(
    "fault",
    [Fault(silent_at=0), Fault(silent_at=9000), Fault(greeting=b""), Fault(greeting=GARBAGE)],
    ids=["no data", "mid-record", "no greeting", "garbage for a greeting"],
)
def test_a_server_that_falls_silent_with_the_socket_open(site, fault):
    ingest = site.ingest(site.faulty([fault]), timeout_s=0.5)
    site.receives()
    assert ingest.links()[0].reconnects >= 1


def test_a_server_that_only_ever_greets_is_not_shown_as_up(site):
    faulty = site.faulty(always=Fault(silent_at=0))
    ingest = site.ingest(faulty, timeout_s=0.5)
    wait_until(lambda: faulty.commands.count("END") >= 2)
    assert not ingest.links()[0].connected
    faulty.always = Fault()
    wait_until(lambda: ingest.links()[0].connected)


@BOTH
@pytest.mark.parametrize("fault", [Fault(garbage_at=20_100), Fault(flip_at=20_000)])
def test_a_record_spoilt_in_transit_is_fetched_again_on_the_side(site, protocol, fault):
    ingest = site.ingest(site.faulty([fault]), protocol=protocol)
    site.receives()
    assert ingest.links()[0].bad_records >= 1
    assert ingest.links()[0].reconnects == 0


@BOTH
@pytest.mark.parametrize("place", [6, 200], ids=["header", "samples"])
def test_a_record_that_is_corrupt_on_the_server_costs_only_itself(site, protocol, place):
    served = records()
    number = next(n for n, record in enumerate(served) if record.start_ns == at(100))
    data = bytearray(served[number].data)
    data[place] ^= 0x20
    served[number] = served[number]._replace(data=bytes(data))
    ingest = site.ingest(site.server(served), protocol=protocol)
    site.receives(110, 200)
    assert holds(site.buffer, 0, 100)
    assert whole_rows(site.buffer, 100, 110) == list(range(1, 9))
    assert ingest.links()[0].bad_records >= 1


@BOTH
def test_a_server_that_refuses_time_is_resumed_by_number(site, protocol, caplog):
    script = [Fault(refuse=REFUSE_TIME, close_at=40_000)]
    faulty = site.faulty(script, always=Fault(refuse=REFUSE_TIME))
    ingest = site.ingest(faulty, protocol=protocol)
    site.receives()
    assert ingest.links()[0].records == len(records())
    assert "refuses requests by time" in caplog.text


@BOTH
def test_one_refused_station_does_not_cost_the_others(site, protocol, caplog, monkeypatch):
    monkeypatch.setattr(link, "RENEW_S", 0.3)
    faulty = site.faulty(always=Fault(refuse="STATION.*S1"))
    site.ingest(faulty, protocol=protocol)
    wait_until(lambda: whole_rows(site.buffer, 0, 200) == [0, 1, 2, 6, 7, 8])
    assert "the server refuses XX.S1" in caplog.text
    faulty.always = Fault()
    site.receives()


@pytest.mark.parametrize("listed", [True, False])
def test_one_server_for_each_digitiser(site, listed):
    servers = [site.faulty(served=records(0, 900, [n])) for n in range(3)]
    servers[2].down = True
    tables = [
        {"address": server.address, "stations": [f"S{n}"] * listed}
        for n, server in enumerate(servers)
    ]
    ingest = site.ingest(*tables)
    wait_until(lambda: whole_rows(site.buffer, 0, 900) == list(range(6)))
    assert [status.connected for status in ingest.links()] == [True, True, False]
    servers[2].down = False
    site.receives(0, 900)
    asked = {command for command in servers[0].commands if command.startswith("STATION")}
    assert len(asked) == (1 if listed else 3)


def test_a_station_far_behind_is_fetched_without_repeating_the_others(site):
    write(site.buffer, recording(0, 60) + recording(60, 1200, [0, 1]))
    ingest = site.ingest(site.server(records(0, 1260)))
    site.receives(0, 1260)
    assert ingest.links()[0].records < len(records(0, 1260)) / 2


def test_a_damaged_page_is_fetched_again(site):
    write(site.buffer, recording(0, 200))
    site.buffer.close()
    next(site.folder.glob("buffer/*2201Z*/0")).write_bytes(b"")
    site.buffer = open_buffer(site.folder / "buffer")
    site.ingest(site.server())
    wait_until(lambda: site.buffer.state().damaged_files == 1)
    site.receives()


def test_backfill_larger_than_the_buffer_waits_for_the_engine(site):
    site.buffer = buffer = open_buffer(site.folder / "small", max_size_mb=1)
    site.ingest(site.server(from_packets(recording(0, 4800, step_s=60))))
    wait_until(lambda: not buffer.has_room())
    for start in range(0, 4800, 300):
        site.receives(start, start + 300)
        buffer.take_changes()
        buffer.checkpoint([(at(start + 300), at(4800))])
    buffer.flush()
    assert buffer.state().size_bytes <= 1e6
    assert buffer.state().lost_minutes == 0


def test_selectors_reach_the_server_in_its_own_syntax(site):
    site.ingest(site.server(), selectors=["HHZ"])
    wait_until(lambda: whole_rows(site.buffer, 0, 200) == [0, 3, 6])
    assert np.count_nonzero(site.buffer.ends()) == 3


def test_tls_and_credentials_which_are_never_logged(site, caplog):
    caplog.set_level(logging.DEBUG)
    certificate = make_certificate(site.folder)
    faulty = site.faulty(certificate=certificate, login="AUTH USERPASS crew s3cret")

    untrusting = site.ingest(faulty, tls=True, username="crew", password="s3cret")
    wait_until(lambda: "certificate is not trusted" in untrusting.links()[0].error)
    untrusting.stop()
    assert faulty.commands == []

    wrong = site.ingest(faulty, ca_file=certificate, username="crew", password="s3cret-old")
    wait_until(lambda: wrong.links()[0].error == "the server refuses the credentials")
    wrong.stop()

    (site.folder / "secret").write_text("s3cret\n")
    site.ingest(faulty, ca_file=certificate, username="crew", secret_file=site.folder / "secret")
    site.receives()
    assert "refuses the credentials" in caplog.text
    assert "s3cret" not in caplog.text


def test_a_token_is_read_from_its_file(site):
    (site.folder / "token").write_text("a.b.c")
    site.ingest(site.faulty(login="AUTH JWT a.b.c"), secret_file=site.folder / "token")
    site.receives()


def test_credentials_are_in_no_dump():
    server = {"address": "digitiser", "username": "crew", "password": "s3cret"}
    settings = Settings(seedlink={"servers": [server]})
    text = f"{settings!r} {settings.model_dump()} {settings.model_dump_json()}"
    assert "digitiser" in text
    assert "s3cret" not in text
    assert "crew" not in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stations": ["S9"]}, 'lists station "S9"'),
        ({"secret_file": "absent"}, "secret_file absent: No such file"),
        ({"ca_file": __file__}, "no PEM certificates"),
        ({"username": "crew", "password": "two words"}, "without spaces"),
    ],
)
def test_settings_that_can_never_work_are_refused_at_once(site, options, message):
    with pytest.raises(GroundhumError, match=message):
        site.ingest({"address": "127.0.0.1:1", **options})
