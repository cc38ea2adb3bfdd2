"""A stage of the real daemon that fails or hangs does so alone, and systemd hears the truth."""

import socket
from contextlib import suppress

from support.running import DEADLINE_S, Daemon, Expected, Feed, stage, write_site
from support.small_array import at, recording


def test_failing_stages_are_isolated_counted_and_retried(tmp_path):
    with Feed(recording(0, 700)) as server:
        site = write_site(tmp_path, [server.address])
        daemon = Daemon(site)
        daemon.plant("fk", "fail")
        daemon.plant("change", "fail")
        with daemon:
            daemon.wait(lambda s: s.results_end_ns == at(690) and stage(s, "store").runs >= 3)
            status = daemon.wait(lambda s: stage(s, "change").errors > 1)
            assert status.state == "warning"
            assert stage(status, "fk").error == "ArithmeticError: planted in fk"
            assert daemon.metric("stage_failing", stage="fk") == [1]
            # The first estimate may be of the open block alone, which has no valid point.
            daemon.wait(lambda _: daemon.metric("velocity_meters_per_second", wave="rayleigh"))
            assert daemon.log.count("the change stage failed") == 1

            daemon.plant("transform", "fail")
            server.send(recording(700, 900))
            daemon.wait(lambda s: stage(s, "window").errors and stage(s, "block").errors)
            assert daemon.wait(lambda status: status.data_end_ns == at(900)).state == "error"
            for fault in ("fk", "change", "transform"):
                daemon.plant(fault, "")
            daemon.settle_on(Expected(site, recording(0, 900)))
            server.send(recording(900, 930))
            daemon.wait(lambda status: status.state == "ok")


def test_the_watchdog_is_fed_with_a_dead_link_but_not_with_a_stage_hung_for_good(tmp_path):
    with Feed() as server, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"groundhum-test-{server.port}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(DEADLINE_S)

        def hear(words):
            while words not in (message := systemd.recv(4096).decode()):
                pass
            return message

        with socket.socket() as nobody:
            nobody.bind(("127.0.0.1", 0))
            servers = [server.address, f"127.0.0.1:{nobody.getsockname()[1]}"]
            site = write_site(tmp_path, servers, daemon={"stage_timeout_s": 1})
            daemon = Daemon(site, NOTIFY_SOCKET=f"@{name}")
            daemon.plant("estimate", "hang")
            with daemon:
                assert systemd.recv(4096) == b"READY=1"
                assert hear("unreachable").startswith("WATCHDOG=1\nSTATUS=warning")
                server.send(recording(0, 330))
                assert "WATCHDOG" not in hear("The estimate stage hangs again and again")
                status = daemon.wait(lambda status: stage(status, "store").runs)
                assert stage(status, "estimate").errors == 3
                daemon.plant("estimate", "")
                hear("WATCHDOG=1")
                systemd.setblocking(False)
                with suppress(BlockingIOError):
                    hear("nothing more")
                daemon.stop()
                systemd.settimeout(DEADLINE_S)
                hear("STOPPING=1")
