"""Blocks on Dask: a cluster of one's own on this machine, or a scheduler that is given."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.daemon.batch.blocks import Task, Workers, compute
from groundhum.daemon.files.archive import Archive
from groundhum.processing.setups.planned import PlannedSetup
from groundhum.processing.setups.signature import INTERVAL_NS

_CONNECT_S = 10
_FIRST_WORKER_S = 120


@contextmanager
def dask_workers(archive: Archive, count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Dask gives a lost worker's blocks to the others, and a block is the same wherever it runs."""
    try:
        import distributed
    except ImportError:
        raise GroundhumError(
            "--workers and --scheduler need Dask: pip install 'groundhum[cluster]'"
        ) from None
    if scheduler:
        _check_address(scheduler)
    with ExitStack() as stack:
        address = scheduler or stack.enter_context(local_cluster(count or 1)).scheduler_address
        try:
            client = stack.enter_context(
                distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise GroundhumError(f"--scheduler {address}: it has no workers.") from None
        except OSError as error:
            raise GroundhumError(
                f"--scheduler {address}: no Dask scheduler there ({error})"
            ) from None
        # One copy on each worker keeps the tables that are cached for a plan. Unlike scattered
        # data, a task's result can be made again when its worker dies.
        shared = cache(lambda setup: client.submit(_same, setup, pure=False))

        def submit(setup: PlannedSetup, task: Task) -> Any:
            plan = setup.plan
            starts = plan.window_starts(task.index)
            part = archive.between(starts[0], starts.stop + max(plan.window_ns, INTERVAL_NS))
            return client.submit(compute, shared(setup), part, task, pure=False)

        try:
            yield Workers(submit, lambda: max(sum(client.nthreads().values()), 1))
        except distributed.KilledWorker:
            raise GroundhumError(
                "One block ended several Dask workers in a row; they may lack memory. "
                "The same command carries on from here."
            ) from None


def local_cluster(count: int) -> Any:
    """One process a worker. Every socket is on loopback, and there is no Dask dashboard."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # The scheduler serves its health routes even without a dashboard, by default to everyone.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        silence_logs=logging.ERROR,
    )


def _check_address(address: str) -> None:
    """A Dask client that is given a malformed one hangs as it closes."""
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address)
    except ValueError:
        raise GroundhumError(
            f'--scheduler "{address}" is not an address such as tcp://HOST:8786'
        ) from None


def _same(setup: PlannedSetup) -> PlannedSetup:
    return setup
