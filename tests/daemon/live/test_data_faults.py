"""The real daemon on bad data ends with exactly the results of an undisturbed run."""

import itertools
import random
from dataclasses import replace

import numpy as np

from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.streams.packet import Packet
from groundhum.processing.results.findings import WINDOW_STATES
from support.running import Daemon, Expected, Feed, kinds, write_site
from support.small_array import SECOND, STATIONS, at, recording, simulator

YEAR = 365 * 86400 * SECOND


def test_duplicates_overlaps_disorder_corruption_and_wild_stamps_change_nothing(tmp_path):
    packets = recording(0, 900)
    seeded = random.Random(1)
    noisy = packets + seeded.sample(packets, 200) + seeded.sample(recording(3, 900, step_s=7), 200)
    noisy.sort(key=lambda packet: packet.start_ns + seeded.uniform(0, 90) * SECOND)
    for place, start_ns in ((0, 5 * SECOND), (500, 0), (900, at(0) + 30 * YEAR), (1500, at(7200))):
        noisy.insert(place, replace(packets[place], start_ns=start_ns))
    records = list(from_packets(noisy))
    damaged = bytearray(records[700].data)
    damaged[200] ^= 0x04
    records.insert(700, records[700]._replace(data=bytes(damaged)))
    with Feed() as server:
        server.send_records(records)
        site = write_site(tmp_path, [server.address])
        with Daemon(site) as daemon:
            daemon.settle_on(Expected(site, packets))
            status = daemon.wait(lambda status: "clock" in kinds(status) and status.windows == 59)
    assert status.data_end_ns == at(900)
    assert status.links[0].bad_records >= 1


def test_late_data_are_counted_once_also_across_a_kill(tmp_path):
    """S02 is two hours behind, S03 is away for a while, and S06 is lost for good."""
    end_s = 7500
    packets = [
        packet
        for packet in recording(0, end_s, step_s=60)
        if not (packet.station == "XX.S06" and packet.start_ns >= at(5400))
        and not (packet.station == "XX.S03" and at(4200) <= packet.start_ns < at(4800))
        and not at(600) <= packet.start_ns < at(3600)
    ]
    late = [p for p in packets if p.station == "XX.S02" and p.start_ns >= at(300)]
    on_time = [p for p in packets if p.station != "XX.S02" or p.start_ns < at(300)]
    with Feed(on_time) as server:
        site = write_site(tmp_path, [server.address])
        with Daemon(site) as daemon:
            daemon.wait(lambda s: s.results_end_ns == at(end_s) and not s.lag_s)
            status = daemon.wait(lambda s: {one.state for one in s.stations[1::4]} == {"silent"})
            assert "No new data from XX.S02, XX.S06" in status.summary
            daemon.wait(lambda _: daemon.metric("station_gaps_total", station="XX.S03")[0] >= 1)
            server.send(late[: len(late) // 2])
            daemon.wait(lambda status: status.blocks_recomputed)
            daemon.kill()
            server.send(late[len(late) // 2 :])
            daemon.start()
            expected = Expected(site, packets)
            daemon.settle_on(expected)
    counts = StoredDeployment(daemon.folder).availability().windows
    assert counts.sum(axis=2).max() == expected.plan.windows_per_block
    used = counts[..., WINDOW_STATES.index("used")].sum(axis=0)
    assert used[1] == used[0] > used[2] > used[5]


def test_a_changed_rate_sub_sample_offsets_and_a_leap_second_leave_the_curves_true(tmp_path):
    """S02 doubles its rate, S03 samples between the others' instants, and S04 repeats a second."""
    sim = simulator(40)
    # With nothing left above 9 Hz, every other sample is a recording at 20 Hz.
    spectra = np.fft.rfft(sim.samples(at(0), 1200 * 40))
    spectra[:, 9 * 1200 :] = 0
    samples = np.fft.irfft(spectra).astype(np.float32)
    packets = []
    for time_s, row in itertools.product(range(0, 1200, 10), range(len(samples))):
        station, channel = STATIONS[row // 3].id, f"BH{'ZNE'[row % 3]}"
        stride = 1 if station == "XX.S02" and time_s >= 500 else 2
        first = 40 * time_s + (station == "XX.S03")
        piece = samples[row, first : first + 400 : stride].copy()
        packets.append(Packet(station, "", channel, at(first / 40), 40 / stride, piece))
        if station == "XX.S04" and time_s == 700:
            packets.append(replace(packets[-1], start_ns=at(709), samples=piece[:20]))
    with Feed(packets) as server:
        site = write_site(tmp_path, [server.address])
        with Daemon(site) as daemon:
            expected = Expected(site, packets)
            daemon.settle_on(expected)
    dispersion = expected.results.dispersion
    truth = sim.truth(dispersion.frequency_hz).rayleigh_m_s
    valid = dispersion.rayleigh.valid
    assert valid.sum() >= 4
    np.testing.assert_allclose(dispersion.rayleigh.value[valid], truth[valid], rtol=0.05)
    assert [finding for finding in expected.results.findings if finding.station] == []
    missed = expected.results.quality.windows[:, WINDOW_STATES.index("gap")]
    assert (missed - missed[0]).tolist() == [0, 2, 0, 2, 0, 0]


def test_the_whole_array_leaps_years_ahead_and_comes_back(tmp_path):
    before, after = recording(0, 400), recording(1300, 1800)
    leapt = [replace(p, start_ns=p.start_ns + 40 * YEAR) for p in recording(400, 1300)]
    with Feed(before + leapt) as server:
        site = write_site(tmp_path, [server.address])
        with Daemon(site) as daemon:
            daemon.wait(lambda s: (s.results_end_ns or 0) > at(0) + YEAR and not s.lag_s)
            server.send(after)
            daemon.settle_on(Expected(site, before + after))
            daemon.wait(lambda status: status.results_end_ns == at(1800))
