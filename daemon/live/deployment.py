"""A running daemon as the dashboard, the API and the metrics see it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from groundhum.config.stations import COMPONENTS
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.buffer.selection import Selection
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.status import Status
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.view import Horizon, Trace, Truth
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.change import VelocityChange
from groundhum.processing.results.record import Results


class LiveDeployment(StoredDeployment):
    """The present comes from memory, and the past from the store.

    `truth` gives a simulation's truth at a time.
    """

    def __init__(
        self,
        folder: Path,
        plan: Plan,
        buffer: Buffer,
        latest: Latest,
        status: Callable[[], Status],
        truth: Callable[[int], Truth] | None = None,
    ) -> None:
        super().__init__(folder)
        self._status = status
        self._truth = truth
        self.follow(plan, buffer, latest)

    def follow(self, plan: Plan, buffer: Buffer, latest: Latest) -> None:
        """From now on, this is the latest set-up."""
        self._plan, self._buffer, self._latest = plan, buffer, latest

    @property
    def plan(self) -> Plan:
        return self._plan

    def revision(self) -> str:
        return f"{super().revision()}-{self._latest.revision}"

    def span_ns(self) -> tuple[int, int] | None:
        stored, live = self._blocks_span_ns(self._epochs), self._latest.results()
        if live is None:
            return stored
        return min(stored[0], live.start_ns) if stored else live.start_ns, live.end_ns

    def results(self, horizon: Horizon, at_ns: int | None = None) -> Results | None:
        latest = self._latest
        live = latest.results()
        if live is None or (at_ns is not None and at_ns < live.end_ns):
            return super().results(horizon, at_ns)
        analysis = latest.own()
        if horizon == "hour" or analysis is None:
            return live
        own = analysis.results
        stored = self._blocks_span_ns([self._epoch])
        start_ns = min(stored[0], own.start_ns) if stored else own.start_ns
        if horizon == "10min":
            live_is_all = own.end_ns - start_ns <= 600 * 10**9
        else:
            live_is_all = own.start_ns - start_ns < self._plan.block_ns
        return live if live_is_all else latest.results(horizon) or super().results(horizon) or live

    def status(self) -> Status:
        return self._status()

    def change(self) -> VelocityChange | None:
        return self._latest.change

    def truth(self) -> Truth | None:
        live = self._latest.results()
        if self._truth is None or live is None:
            return None
        return self._truth((live.start_ns + live.end_ns) // 2)

    def waveforms(self, length_s: float) -> tuple[Trace, ...]:
        end_ns = self._buffer.data_time_ns
        if end_ns is None:
            return ()
        start_ns = end_ns - round(length_s * 1e9)
        packets = list(self._buffer.packets(start_ns, end_ns))
        stations = self._plan.stations
        selection = Selection(stations, self._plan.settings.array.channels)
        for stream in sorted({(p.station, p.location, p.channel) for p in packets}):
            selection.offer(stream)
        traces: dict[int, Trace] = {}
        for packet in packets:
            row = selection.rows.get((packet.station, packet.location, packet.channel))
            if row is None:
                continue
            if row not in traces or traces[row].rate_hz != packet.rate_hz:
                gap = np.full(round(length_s * packet.rate_hz), np.nan, np.float32)
                station = stations[row // 3].id
                traces[row] = Trace(station, COMPONENTS[row % 3], start_ns, packet.rate_hz, gap)
            samples = traces[row].samples
            first = round((packet.start_ns - start_ns) * packet.rate_hz / 1e9)
            inside = packet.samples[max(-first, 0) : max(len(samples) - first, 0)]
            samples[max(first, 0) :][: len(inside)] = inside
        return tuple(traces[row] for row in sorted(traces))
