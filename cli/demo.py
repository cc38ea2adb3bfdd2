"""`groundhum demo`."""

from typing import Annotated

import typer


def command(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Address of the dashboard.")
    ] = "127.0.0.1:8050",
    public: Annotated[
        bool, typer.Option("--public", help="Allow listening beyond this machine.")
    ] = False,
) -> None:
    """Run the daemon on a simulated array, with the truth drawn over the results."""
    import tempfile
    from pathlib import Path

    from groundhum.cli.run import catch_signals, leave, run_daemon
    from groundhum.dashboard.listen import bind, url_of

    should_stop = catch_signals()
    with (
        bind(listen, public=public) as port,
        tempfile.TemporaryDirectory(prefix="groundhum-demo-", ignore_cleanup_errors=True) as name,
    ):
        typer.echo(f"Dashboard: {url_of(port)}  (Ctrl-C stops the demo)")
        typer.echo("The first run compiles its kernels, so its curves take up to a minute.")

        from groundhum.daemon.live.data_folder import HeldFolder
        from groundhum.daemon.runtime.kernel_cache import choose_cache
        from groundhum.daemon.runtime.systemd import start_logging

        start_logging()
        choose_cache(Path(name) / "kernels")

        from groundhum.daemon.replay import demo
        from groundhum.daemon.replay.recordings import from_packets
        from groundhum.daemon.replay.server import ReplayServer

        simulator = demo.demo_simulator()
        records = from_packets(demo.demo_packets(simulator))
        with (
            ReplayServer(
                records,
                speed=demo.SPEED,
                paced_from_ns=demo.LIVE_FROM_NS,
                keep_s=2 * demo.HISTORY_S,
            ) as server,
            HeldFolder(Path(name)) as folder,
        ):
            plan = demo.demo_plan(server.address)
            run_daemon(
                plan,
                folder,
                port,
                should_stop,
                lambda time_ns: demo.demo_truth(simulator, plan.frequency_hz, time_ns),
            )
    leave()
