"""Prometheus metrics, worked out from the status and the results at each scrape."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from groundhum.daemon.status import PROBLEMS, STATES, STATION_FLAGS, ArchiveStatus, Status
from groundhum.daemon.view import Deployment
from groundhum.processing.results.change import VelocityChange
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results

MAX_FREQUENCIES = 16

#: Label values, then the value. None or NaN gives no sample.
Sample = tuple[Sequence[str], float | None]


def exposition(
    deployment: Deployment, change: Callable[[], VelocityChange | None]
) -> Callable[[], bytes]:
    """A function that gives the text of /metrics."""
    registry = CollectorRegistry(auto_describe=False)
    ProcessCollector(namespace="groundhum", registry=registry)
    registry.register(_Daemon(deployment, change))
    return lambda: generate_latest(registry)


class _Daemon(Collector):
    def __init__(self, deployment: Deployment, change: Callable[[], VelocityChange | None]) -> None:
        self._deployment = deployment
        self._change = change
        self._version = version("groundhum")

    def collect(self) -> Iterator[Metric]:
        yield _family("build_info", "The running version.", ["version"], [([self._version], 1)])
        status = self._deployment.status()
        if status is None:
            return
        yield from _daemon(status)
        yield from _archive(status)
        yield from _stages(status)
        yield from _sources(status)
        is_current = status.results_end_ns is not None and not status.stale
        results = self._deployment.results("hour") if is_current else None
        yield from _curves(results.dispersion if results else None)
        yield from _conclusions(results)
        yield from _change(self._change() if results else None)


def _family(name: str, meaning: str, labels: Sequence[str], samples: Iterable[Sample]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"groundhum_{name}", meaning, labels=labels)
    for values, value in samples:
        if value is not None and math.isfinite(value):
            family.add_metric(values, float(value))
    return family


def _single(name: str, meaning: str, value: float | None) -> Metric:
    return _family(name, meaning, [], [([], value)])


def _seconds(time_ns: int | None) -> float | None:
    return None if time_ns is None else time_ns / 1e9


def _daemon(status: Status) -> Iterator[Metric]:
    states = [([state], state == status.state) for state in STATES if state != "stopped"]
    yield _family("state", "1 for the daemon's present state.", ["state"], states)
    kinds = [problem.kind for problem in status.problems]
    yield _family("problems", "Open problems.", ["kind"], [([k], kinds.count(k)) for k in PROBLEMS])
    for name, meaning, value in (
        ("start_time_seconds", "When the daemon started.", _seconds(status.started_ns)),
        ("data_end_time_seconds", "How far the data reach.", _seconds(status.data_end_ns)),
        ("lag_seconds", "Data received but not yet analysed.", status.lag_s),
        ("results_end_time_seconds", "End of the estimate.", _seconds(status.results_end_ns)),
        ("results_age_seconds", "Time since the estimate took in new data.", status.results_age_s),
        ("results_stale", "1 while the estimate is too old to count as current.", status.stale),
        ("windows_total", "Windows in which any station was used.", status.windows),
        ("blocks_recomputed_total", "Blocks stored again.", status.blocks_recomputed),
        ("buffer_bytes", "Disk used by the waveform buffer.", status.buffer_bytes),
        ("results_bytes", "Disk used by the results store.", status.results_bytes),
        ("disk_free_bytes", "Disk left for the data folder.", status.disk_free_bytes),
        ("damaged_files_total", "Damaged files found and set aside.", status.damaged_files),
        ("no_curve_seconds", "Data analysed since the last valid curve.", status.no_curve_s),
    ):
        yield _single(name, meaning, value)
    for name, meaning, field in (
        ("messages_sent_total", "Messages delivered.", "sent"),
        ("messages_waiting", "Messages still to be delivered.", "waiting"),
    ):
        samples = [([each.address], getattr(each, field)) for each in status.messages]
        yield _family(name, meaning, ["address"], samples)


def _archive(status: Status) -> Iterator[Metric]:
    held = status.archive or ArchiveStatus(0, "", 0, 0)
    for name, meaning, value in (
        ("archive_up", "1 while the archive can be written.", not held.error),
        ("archive_bytes", "Disk used by the archive.", held.size_bytes),
        ("archive_waiting_seconds", "Data still to be archived.", 60 * held.waiting_minutes),
        ("archive_lost_seconds_total", "Data never archived.", 60 * held.lost_minutes),
    ):
        yield _single(name, meaning, value if status.archive else None)


def _stages(status: Status) -> Iterator[Metric]:
    for name, meaning, field in (
        ("stage_runs_total", "Runs of the stage.", "runs"),
        ("stage_errors_total", "Runs that failed or hung.", "errors"),
        ("stage_shed_total", "Runs skipped to catch up.", "shed"),
        ("stage_seconds_total", "Time spent in the stage.", "total_s"),
        ("stage_duration_seconds", "Time spent in its last run.", "last_s"),
    ):
        samples = [([stage.name], getattr(stage, field)) for stage in status.stages]
        yield _family(name, meaning, ["stage"], samples)
    failing = [([stage.name], bool(stage.error)) for stage in status.stages]
    yield _family("stage_failing", "1 while its last run failed or hung.", ["stage"], failing)


def _sources(status: Status) -> Iterator[Metric]:
    for name, meaning, field in (
        ("link_up", "1 while connected to the server.", "connected"),
        ("link_reconnects_total", "Connections lost or refused.", "reconnects"),
        ("link_records_total", "Records received.", "records"),
        ("link_bad_records_total", "Records that could not be used.", "bad_records"),
    ):
        samples = [([link.server], getattr(link, field)) for link in status.links]
        yield _family(name, meaning, ["server"], samples)
    stations = status.stations
    for name, meaning, values in (
        ("station_up", "1 while it sends current data.", [s.state == "live" for s in stations]),
        ("station_data_age_seconds", "Time since it sent new data.", [s.age_s for s in stations]),
        (
            "station_data_end_time_seconds",
            "How far its data reach.",
            [_seconds(s.end_ns) for s in stations],
        ),
        ("station_gaps_total", "Runs of blocks with missed windows.", [s.gaps for s in stations]),
        ("station_missing_seconds", "Gaps of the last day.", [s.missing_s for s in stations]),
        (
            "station_timing_quality_percent",
            "The timing quality that its digitiser states.",
            [s.timing_quality for s in stations],
        ),
        (
            "station_clock_unlocked_seconds",
            "Data time since its clock was last locked.",
            [s.unlocked_s for s in stations],
        ),
    ):
        labels = [[station.id] for station in stations]
        yield _family(name, meaning, ["station"], zip(labels, values, strict=True))
    flags = [([s.id, flag], flag in s.flags) for s in stations for flag in STATION_FLAGS]
    yield _family("station_flag", "1 while its records carry the flag.", ["station", "flag"], flags)
    windows = [
        ([station.id, state], count)
        for station in stations
        for state, count in zip(WINDOW_STATES, station.windows, strict=False)
    ]
    yield _family("station_windows_total", "Windows by their fate.", ["station", "state"], windows)


def _curves(dispersion: Dispersion | None) -> Iterator[Metric]:
    def points(curve_name: str, field: str, *labels: str) -> Iterator[Sample]:
        if dispersion is None:
            return
        curve, frequency_hz = getattr(dispersion, curve_name), dispersion.frequency_hz
        spread = np.linspace(0, len(frequency_hz) - 1, MAX_FREQUENCIES).round().astype(int)
        named = {f"{frequency_hz[at]:.4g}": at for at in spread}
        for name, at in named.items():
            if curve.valid[at]:
                yield [*labels, name], getattr(curve, field)[at]

    for suffix, field, what in (("", "value", "The"), ("_std", "std", "Standard deviation of the")):
        yield _family(
            f"velocity{suffix}_meters_per_second",
            f"{what} fundamental mode's phase velocity, where valid.",
            ["wave", "frequency_hz"],
            [*points("rayleigh", field, "rayleigh"), *points("love", field, "love")],
        )
        yield _family(
            f"love_fraction{suffix}",
            f"{what} Love share of horizontal power, where valid.",
            ["frequency_hz"],
            points("love_fraction", field),
        )
    curves = ("rayleigh", "love", "love_fraction") if dispersion else ()
    counts = [([name], getattr(dispersion, name).valid.sum()) for name in curves]
    yield _family("valid_points", "Frequencies at which the curve is valid.", ["curve"], counts)


def _conclusions(results: Results | None) -> Iterator[Metric]:
    convergence = results.convergence if results else None
    converged = convergence.state == "converged" if convergence else None
    yield _single("converged", "1 once the curves have the wanted precision.", converged)
    remaining_s = convergence.remaining_s if convergence else None
    yield _single("convergence_remaining_seconds", "Recording still needed.", remaining_s)
    peaks = list(zip(results.station_ids, results.hv.peaks, strict=True)) if results else []
    f0 = [([station], peak.f0_hz) for station, peak in peaks]
    yield _family("hv_peak_frequency_hertz", "f0, whether it is clear or not.", ["station"], f0)
    clear = [([station], peak.clear) for station, peak in peaks if math.isfinite(peak.f0_hz)]
    yield _family("hv_peak_clear", "1 where f0 is clear by SESAME's criteria.", ["station"], clear)
    vs30 = results.site.vs30_m_s.value if results and results.site else None
    yield _single("vs30_meters_per_second", "Vs30, where the band constrains it.", vs30)
    findings = {(found.station, found.kind) for found in results.findings} if results else set()
    samples = [(labels, 1) for labels in sorted(findings)]
    yield _family("finding", "1 for each open finding.", ["station", "kind"], samples)


def _change(change: VelocityChange | None) -> Iterator[Metric]:
    ratio, std, significant = (
        (change.latest, change.latest_std, change.since_ns is not None) if change else [None] * 3
    )
    yield _single("velocity_change_ratio", "Velocity change against the reference period.", ratio)
    yield _single("velocity_change_std_ratio", "Standard deviation of that change.", std)
    yield _single(
        "velocity_change_significant", "1 while it is significant and lasts.", significant
    )
