"""Changed settings or stations never mix with older sums, and lose no history."""

from dataclasses import replace

from groundhum.daemon.store.deployment import StoredDeployment
from support.running import Daemon, Expected, Feed, stage, wait_for, write_site
from support.small_array import STATIONS, at, recording


def test_each_change_analyses_the_buffer_again_and_history_stays(tmp_path):
    early, later = recording(2700, 3700, step_s=50), recording(3700, 3900, step_s=50)
    fewer, moved = STATIONS[:5], (replace(STATIONS[0], x_m=1.5), *STATIONS[1:])
    start = {"start": "2024-01-01T00:45:00Z"}
    with Feed(early) as server:
        site = write_site(tmp_path, [server.address], fewer, seedlink=start)
        with Daemon(site) as daemon:
            daemon.settle_on(Expected(site, early))
            wait_for(lambda: len(StoredDeployment(daemon.folder).history().start_ns))
            daemon.stop()
            history = StoredDeployment(daemon.folder).history()

            # A station is added, whose past the server still holds, and another is moved.
            server.send(later)
            write_site(tmp_path, [server.address], moved, seedlink=start)
            daemon.start()
            daemon.settle_on(Expected(site, early + later))
            daemon.kill()
            (earlier,) = StoredDeployment(daemon.folder).earlier_history()
            assert earlier.windows.tolist() == history.windows.tolist() == [60]

    # With the server gone: other windows, and then the first stations again.
    for tables in ({"analysis": {"window_s": 40}}, {}):
        write_site(tmp_path, [server.address], fewer, seedlink=start, **tables)
        with daemon:
            daemon.settle_on(Expected(site, early + later))
            daemon.stop()
    assert daemon.log.count("analysing the buffer again") == 3


def test_a_restart_carries_on_from_the_buffer_and_repeats_little(tmp_path):
    with Feed(recording(0, 1300)) as server:
        site = write_site(tmp_path, [server.address], buffer={"flush_s": 600})
        expected = Expected(site, recording(0, 1300))
        with Daemon(site) as daemon:
            before = daemon.settle_on(expected)
            daemon.wait(lambda status: status.updated_ns > before.updated_ns + 10**9)
            daemon.stop()
    assert daemon.status.state == "stopped"
    assert StoredDeployment(daemon.folder).results("hour").windows == expected.windows
    with daemon:
        daemon.settle_on(expected)
        status = daemon.wait(lambda status: status.answer)
    assert status.data_end_ns == at(1300)
    assert stage(status, "store").runs <= 2
    # Old results do not pass for fresh ones after a restart.
    assert status.results_age_s > (status.updated_ns - status.started_ns) / 1e9 + 1
