"""`groundhum replay`."""

import math
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from groundhum.config.errors import GroundhumError


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Waveform files, folders or globs.")
    ],
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Port on 127.0.0.1; 0 for any.")
    ] = 18000,
    speed: Annotated[
        str, typer.Option(metavar="X|max", help="Times faster than the recording's own pace.")
    ] = "1",
) -> None:
    """Serve recordings over SeedLink on loopback, with their own time stamps, until stopped."""
    factor = _speed(speed)

    from groundhum.config.times import format_time
    from groundhum.daemon.files.packets import open_recordings
    from groundhum.daemon.replay.recordings import from_packets
    from groundhum.daemon.replay.server import ReplayServer

    recordings = open_recordings(files)
    for warning in recordings.warnings:
        typer.echo(f"warning: {warning}", err=True)
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    # Short packets keep a slow replay flowing; long ones fill their records.
    packets = recordings.packets(seconds=2 if factor < 10 else 10)
    with ReplayServer(from_packets(packets), port, factor) as server:
        server.ring.announce(recordings.streams, recordings.start_ns)
        typer.echo(
            f"Serving {len(recordings.streams)} channels, {format_time(recordings.start_ns)} to "
            f"{format_time(recordings.end_ns)}, on {server.address}. Ctrl-C stops."
        )
        told: set[str] = set()
        while not stopped.wait(1):
            for message in sorted(recordings.damaged.copy() - told):
                typer.echo(f"warning: {message}", err=True)
                told.add(message)


def _speed(text: str) -> float:
    try:
        factor = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        factor = math.nan
    if not factor > 0:
        raise GroundhumError(f'--speed: "{text}" is neither a positive number nor "max"')
    return factor
