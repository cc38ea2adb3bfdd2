"""A daemon as a real process on loopback, and what it should have stored."""

import csv
import io
import json
import os
import queue
import signal
import time
from dataclasses import fields, is_dataclass
from functools import cached_property
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from groundhum.config.site import load_site
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.export.tables import render
from groundhum.daemon.live.data_folder import read_status
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.replay.server import ReplayServer
from groundhum.daemon.status import Status
from groundhum.daemon.store.codec import encode
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from support import small_array
from support.nursery import nursery

DEADLINE_S = float(os.environ.get("GROUNDHUM_TEST_DEADLINE_S", 400))


def wait_for(condition, explain=lambda: "", pause_s=0.1):
    """The condition's first true value."""
    deadline = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain\n{explain()}"
        time.sleep(pause_s)
    return value


def get(url):
    """Status code and text."""
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=DEADLINE_S) as answer:
            return answer.status, answer.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


class Feed(ReplayServer):
    """A server that holds what it has been sent so far."""

    def __init__(self, packets=(), **options):
        self._queue = queue.SimpleQueue()
        self.send(packets)
        super().__init__(iter(self._queue.get, None), **options)

    def send(self, packets):
        self.send_records(from_packets(packets))

    def send_records(self, records):
        for record in records:
            self._queue.put(record)

    def close(self):
        self._queue.put(None)
        super().close()


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(item)}' for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def write_site(folder, servers, stations=small_array.STATIONS, **tables):
    """The small array's site file, with short waits. `tables` add to it."""
    folder.mkdir(exist_ok=True)
    lines = ["station,x_m,y_m", *(f"{s.id},{s.x_m},{s.y_m}" for s in stations)]
    (folder / "stations.csv").write_text("\n".join(lines))
    site = {
        "array": {"stations": "stations.csv"},
        "seedlink": {"servers": servers, "start": "2024-01-01T00:00:00Z", "retry_s": 0.2},
        "buffer": {"flush_s": 0.2},
        "daemon": {"listen": "127.0.0.1:0", "wait_s": 0.5},
        "analysis": small_array.ANALYSIS,
        "inversion": {"enabled": False},
    }
    for name, table in tables.items():
        site[name] = site.get(name, {}) | table
    path = folder / "site.toml"
    path.write_text("\n".join(f"{name} = {_toml(table)}" for name, table in site.items()))
    return path


class Daemon:
    """`groundhum run` on a site file. It can be started again after it has ended."""

    def __init__(self, site, **environment):
        self.site, self.folder = site, site.with_name("site-data")
        self._faults, self._log = site.with_name("faults"), site.with_name("log")
        self._faults.mkdir(exist_ok=True)
        self._environment = environment | {"GROUNDHUM_TEST_FAULTS": str(self._faults)}
        self.pid = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self.pid:
            self.kill()

    def start(self):
        self.pid = nursery().start(["run", self.site], self._log, self._environment)

    def kill(self):
        assert self._end(signal.SIGKILL) == -signal.SIGKILL, self.log

    def stop(self):
        assert self._end(signal.SIGTERM) == 0, self.log

    def _end(self, number):
        pid, self.pid = self.pid, None
        os.kill(pid, number)
        deadline = time.monotonic() + DEADLINE_S
        while (code := nursery().poll(pid)) is None:
            assert time.monotonic() < deadline, self.log
            time.sleep(0.01)
        return code

    def plant(self, fault, how):
        """See `support.nursery`. An empty `how` lifts the fault."""
        (self._faults / "new").write_text(str(how))
        (self._faults / "new").replace(self._faults / fault)

    @property
    def log(self):
        return self._log.read_text() if self._log.exists() else ""

    @property
    def status(self):
        started = (self.folder / "status.json").exists()
        return read_status(self.folder) if started else Status("stopped", 0, 0)

    def wait(self, condition):
        """The first status of a running daemon that meets the condition."""

        def met():
            if (code := nursery().poll(self.pid)) is not None:
                self.pid = None
                raise AssertionError(f"the daemon ended with {code}\n{self.log}")
            status = self.status
            return status.state != "stopped" and status.url and condition(status) and status

        return wait_for(met, lambda: f"{self.status}\n{self.log}")

    def get(self, path):
        return get(self.wait(bool).url + path)

    def metric(self, name, **labels):
        """The values of the samples that have these labels."""
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == f"groundhum_{name}" and labels.items() <= sample.labels.items()
        ]

    def settle_on(self, expected):
        """Wait until the stored blocks and the served curves are exactly the `Expected` ones."""
        difference = ""

        def agrees(_):
            nonlocal difference
            difference = expected.differs_from(self)
            return not difference

        try:
            return self.wait(agrees)
        except AssertionError as error:
            raise AssertionError(f"{difference}\n{error}") from None


def stage(status, name):
    return next(stage for stage in status.stages if stage.name == name)


def kinds(status):
    return {problem.kind for problem in status.problems}


class Expected:
    """What an undisturbed run makes of these packets: each written once, in order, on time."""

    def __init__(self, site, packets):
        self.plan = plan = make_plan(*load_site(site))
        buffer = Buffer(
            site.with_name(f"undisturbed-{time.monotonic_ns()}"), plan.stations, plan.settings
        )
        for packet in packets:
            buffer.write(packet)
        first, last = packets[0].start_ns, max(p.end_ns for p in packets) - plan.window_ns
        indices = range((first + 10**8) // plan.block_ns, last // plan.block_ns + 1)
        blocks = {index: compute_block(plan, buffer, index) for index in indices}
        self.blocks = {index: block for index, block in blocks.items() if block.windows}
        self._hour = [block for index, block in self.blocks.items() if index > indices[-1] - 12]
        self.windows = sum(block.windows for block in self._hour)
        self._files = {}

    @cached_property
    def results(self):
        return estimate(self.plan, self._hour)

    def files(self, ground):
        """With the modes named by the daemon's own ground, which depends on when it was fitted."""
        key = encode(ground)
        if key not in self._files:
            results = estimate(self.plan, self._hour, ground)
            names = "dispersion.csv", "mspac.csv", "fk.csv", "hv.csv"
            self._files[key] = {name: render(name, results, self.plan.settings) for name in names}
        return self._files[key]

    def differs_from(self, daemon):
        """The first difference in words, or nothing."""
        if not (daemon.folder / "results.zarr").exists() or not daemon.status.results_end_ns:
            return "no results"
        store = StoredDeployment(daemon.folder)
        if store.plan.fingerprint != self.plan.fingerprint:
            return "another plan"
        sums = store._epoch.sums
        if (stored := sums.listing().indices(0)) != list(self.blocks):
            return f"blocks {stored} in place of {list(self.blocks)}"
        for index, block in self.blocks.items():
            if where := _difference(sums.block(index), block):
                return f"block {index - stored[0]}{where}"
        for name, text in self.files(store._epoch.ground()).items():
            if daemon.get(f"/api/v1/{name}")[1].splitlines() != text.splitlines():
                return name
        return ""


def _difference(found, wanted):
    if is_dataclass(found) and is_dataclass(wanted):
        for field in fields(wanted):
            if where := _difference(getattr(found, field.name), getattr(wanted, field.name)):
                return f".{field.name}{where}"
        return ""
    if isinstance(wanted, np.ndarray):
        return "" if np.array_equal(found, wanted, equal_nan=True) else " differs"
    return "" if type(found) is type(wanted) and found == wanted else f" is {found!r:.80}"
