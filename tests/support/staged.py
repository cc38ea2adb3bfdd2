"""A deployment whose results and status a test sets by hand, and a client of the page protocol."""

import json
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.status import LinkStatus, StationStatus, Status
from groundhum.daemon.store.history import empty_history, history_row
from groundhum.daemon.store.rows import take
from groundhum.daemon.view import Availability, Trace
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import DEFAULT_START_NS, Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES

HOUR_NS = 3600 * 10**9
SETTINGS = Settings(analysis={"min_frequency_hz": 3, "max_frequency_hz": 9, "frequency_count": 10})
STATIONS = layout("spiral", 7, 60)


@dataclass
class Staged:
    plan: object
    latest: object = None
    state: Status | None = None
    rows: object = None
    counts: object = None
    name: str = "Test site"
    version: int = 0
    default_horizon: str = "hour"
    earlier: tuple = ()
    asked: list = field(default_factory=list)

    @property
    def settings(self):
        return self.plan.settings

    def revision(self):
        return str(self.version)

    def span_ns(self):
        return self.latest and (self.latest.start_ns, self.latest.end_ns)

    def results(self, horizon, at_ns=None):
        self.asked.append((horizon, at_ns))
        return None if at_ns is not None and at_ns <= DEFAULT_START_NS else self.latest

    def history(self, step="hour", start_ns=None, end_ns=None):
        return empty_history(self.plan) if self.rows is None or step != "hour" else self.rows

    def earlier_history(self):
        return self.earlier

    def availability(self, start_ns=None, end_ns=None):
        return self.counts

    def status(self):
        return self.state

    def waveforms(self, length_s):
        samples = np.sin(np.arange(round(25 * length_s)))
        samples[100:200] = np.nan
        names = self.plan.station_ids
        return tuple(Trace(name, "Z", DEFAULT_START_NS, 25, samples) for name in names)

    def truth(self):
        return None


def status(plan, state="ok", **fields):
    stations = tuple(StationStatus(name, "live", age_s=3) for name in plan.station_ids)
    usual = {"stations": stations, "links": (LinkStatus("127.0.0.1:18000", True),)}
    return Status(state, 0, 0, **usual | fields)


def staged(stations=STATIONS, blocks=2, **scenario):
    """Simulated for some blocks. Its history repeats their estimate for 40 hours."""
    return replace(_staged(stations, blocks, **scenario), asked=[])


@cache
def _staged(stations, blocks, **scenario):
    plan = make_plan(SETTINGS, stations)
    simulator = Simulator(Scenario(stations, SITES["soft"], rate_hz=25, **scenario))
    first = DEFAULT_START_NS // plan.block_ns
    indices = range(first, first + blocks)
    sums = [compute_block(plan, simulator, index) for index in indices]
    rows = take(history_row(plan, indices, sums, np.nan), np.zeros(40, int))
    start_ns = DEFAULT_START_NS + HOUR_NS * np.arange(40)
    rows = replace(rows, start_ns=start_ns, end_ns=start_ns + HOUR_NS)
    counts = Availability(
        np.array(indices) * plan.block_ns, np.array([part.quality.windows for part in sums])
    )
    return Staged(plan, estimate(plan, sums), status(plan), rows, counts)


class Viewer:
    """Asks for a page as the browser does. `post` takes a path and a body, and returns a body."""

    def __init__(self, dependencies, post, path="/", query=""):
        self._callback = next(item for item in dependencies if not item["clientside_function"])
        self._post = post
        self.selection = {"path": path, "query": query, "visit": 1}
        self._shown = None
        self._slots = {"text": [], "link": [], "drawing": []}

    @property
    def is_waiting(self):
        return bool(self._shown and self._shown.get("waited"))

    def refresh(self):
        """The outputs that the server sent, by id, once it has the results."""
        sent = self.ask()
        while self.is_waiting:
            sent = self.ask()
        return sent

    def ask(self):
        properties = {"text": "children", "link": "href", "drawing": "data"}
        outputs = [{"id": "page", "property": "children"}, {"id": "shown", "property": "data"}]
        for kind, name in properties.items():
            outputs.append([{"id": slot, "property": name} for slot in self._slots[kind]])
        request = {
            "output": self._callback["output"],
            "outputs": outputs,
            "inputs": [
                {"id": "selection", "property": "data", "value": self.selection},
                {"id": "revision", "property": "data", "value": ""},
            ],
            "state": [{"id": "shown", "property": "data", "value": self._shown}],
            "changedPropIds": ["revision.data"],
        }
        answer = self._post("/_dash-update-component", json.dumps(request).encode())
        sent = json.loads(answer)["response"] if answer else {}
        if "page" in sent:
            ids = list(_pattern_ids(sent["page"]))
            self._slots = {kind: [i for i in ids if i["kind"] == kind] for kind in properties}
        self._shown = sent.get("shown", {"data": self._shown})["data"]
        return sent


def _pattern_ids(node):
    if isinstance(node, dict) and node.keys() == {"kind", "key"}:
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _pattern_ids(child)
