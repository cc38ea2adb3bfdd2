"""The status as text for a terminal."""

from collections.abc import Iterator, Sequence

from groundhum.daemon.status import Status, duration, whole_time


def report(status: Status) -> str:
    parts = [_overview(status), _links(status), _stations(status), _stages(status)]
    # Of a stopped daemon, links and stations would only be shown as they once were.
    shown = parts[:1] if status.state == "stopped" else parts
    return "\n\n".join(_table(list(rows)) for rows in shown)


def _overview(status: Status) -> Iterator[Sequence[str]]:
    yield "state", status.state
    for problem in status.problems:
        yield problem.severity, problem.message
    if status.state == "stopped":
        yield "last seen", whole_time(status.updated_ns)
    else:
        yield "started", whole_time(status.started_ns)
        yield "dashboard", status.url
    yield "data to", f"{whole_time(status.data_end_ns)}, {duration(status.lag_s)} not yet analysed"
    age = "" if status.state == "stopped" else f", updated {duration(status.results_age_s)} ago"
    yield "results to", whole_time(status.results_end_ns) + (age if status.results_end_ns else "")
    if status.answer:
        yield "results", status.answer
    for number, line in enumerate(status.advice):
        yield "" if number else "pack up?", line
    for finding in status.findings:
        yield "finding", finding
    sizes = (status.buffer_bytes, status.results_bytes, status.disk_free_bytes)
    yield (
        "disk",
        "buffer {:.0f} MB, results {:.0f} MB, free {:.0f} MB".format(*(s / 1e6 for s in sizes)),
    )
    if archive := status.archive:
        yield "archive", f"{archive.size_bytes / 1e6:.0f} MB, {archive.waiting_minutes} min waiting"
    if status.damaged_files:
        yield "damaged", f"{status.damaged_files} files set aside"
    for address in status.messages:
        yield "messages", f"{address.address}: {address.sent} sent, {address.waiting} waiting"


def _links(status: Status) -> Iterator[Sequence[str]]:
    yield "SERVER", "STATE", "RECORDS", "BAD", "RECONNECTS"
    for link in status.links:
        state = (
            "connected" if link.connected else "unreachable" if link.reconnects else "connecting"
        )
        yield link.server, state, *map(str, (link.records, link.bad_records, link.reconnects))


def _stations(status: Status) -> Iterator[Sequence[str]]:
    yield "STATION", "STATE", "DATA TO", "AGE", "USED", "MISSED", "REJECTED"
    for station in status.stations:
        used, missed, *rejected = station.windows or (0, 0)
        counts = map(str, (used, missed, sum(rejected)))
        yield (
            station.id,
            station.state,
            whole_time(station.end_ns),
            duration(station.age_s),
            *counts,
        )


def _stages(status: Status) -> Iterator[Sequence[str]]:
    yield "STAGE", "RUNS", "ERRORS", "SHED", "LAST"
    for stage in status.stages:
        yield stage.name, *map(str, (stage.runs, stage.errors, stage.shed)), f"{stage.last_s:.2f} s"


def _table(rows: Sequence[Sequence[str]]) -> str:
    # Names come from files and errors from servers: neither may send a terminal commands.
    cells = [["".join(c if c.isprintable() else "?" for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
