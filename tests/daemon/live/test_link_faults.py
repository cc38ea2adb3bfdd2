"""The real daemon behind a bad link ends with exactly the results of an undisturbed run."""

import socket

from support.faulty_server import REFUSE_TIME, Fault, FaultyServer, make_certificate
from support.running import Daemon, Expected, Feed, kinds, write_site
from support.small_array import STATIONS, at, recording


def test_a_server_that_is_down_then_cuts_garbles_falls_silent_and_restarts(tmp_path):
    script = [
        Fault(greeting=b"\x00\xff garbage\r\n" * 50),
        Fault(close_at=40_100),
        Fault(garbage_at=30_000, close_at=90_000),
        Fault(flip_at=20_300, silent_at=60_000),
    ]
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        port = nobody.getsockname()[1]
        site = write_site(tmp_path, [f"127.0.0.1:{port}"], seedlink={"timeout_s": 1})
        with Daemon(site) as daemon:
            status = daemon.wait(lambda status: status.links[0].reconnects > 2)
            assert status.state == "warning"
            assert f"127.0.0.1:{port} is unreachable" in status.summary
            assert daemon.metric("link_up") == [0]
            assert daemon.get("/healthz")[0] == 200
            assert daemon.log.count("trying again") == 1

            nobody.close()
            with (
                Feed(recording(0, 500)) as first,
                FaultyServer(first.port, script, port=port) as server,
            ):
                daemon.wait(lambda s: s.data_end_ns == at(500) and server.connections > len(script))
                # It comes back with new sequence numbers.
                with Feed(recording(0, 900, step_s=20)) as second:
                    server.upstream_port = second.port
                    server.cut()
                    daemon.settle_on(Expected(site, recording(0, 900)))
    assert "Traceback" not in daemon.log


def test_three_servers_with_tls_and_a_login_a_refused_station_and_no_time_requests(tmp_path):
    ids = [station.id for station in STATIONS]
    packets = recording(0, 620)
    certificate = make_certificate(tmp_path)
    with (
        Feed(packets) as sound,
        Feed() as live_only,
        FaultyServer(sound.port, login="AUTH USERPASS crew s3cr3t", certificate=certificate) as tls,
        FaultyServer(sound.port, always=Fault(refuse="STATION.*S04")) as choosy,
        FaultyServer(live_only.port, always=Fault(refuse=REFUSE_TIME)) as untimed,
    ):
        login = {"username": "crew", "password": "s3cr3t", "ca_file": str(certificate)}
        servers = [
            {"address": tls.address, "stations": ids[:2], **login},
            {"address": choosy.address, "stations": ids[2:5], "protocol": 3},
            {"address": untimed.address, "stations": ids[5:]},
        ]
        site = write_site(tmp_path, servers)
        with Daemon(site) as daemon:
            # The last station's data come only after the others' have been analysed without it.
            daemon.wait(lambda status: status.results_end_ns and status.links[2].connected)
            live_only.send(packets)
            expected = Expected(site, [packet for packet in packets if packet.station != ids[3]])
            status = daemon.settle_on(expected)
            assert "link" not in kinds(status)
            assert status.stations[3].state == "waiting"
            served = "".join(daemon.get(path)[1] for path in ("/metrics", "/api/v1/summary.json"))
            daemon.stop()
    assert f"the server refuses {ids[3]}" in daemon.log
    assert "s3cr3t" not in daemon.log + served
    for path in daemon.folder.rglob("*"):
        assert path.is_dir() or b"s3cr3t" not in path.read_bytes()
