"""`process`: from an archive to results, through a store that lets it resume."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.daemon.batch.blocks import Workers, computed_blocks, thread_count, threads
from groundhum.daemon.files.archive import Archive
from groundhum.daemon.store.pyramid import HOUR_NS
from groundhum.daemon.store.retention import Retention
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.block import BlockSums
from groundhum.processing.estimate import estimate
from groundhum.processing.numerics.arrays import Integers
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results

#: An archive's history is never too old.
RETENTION = Retention(history_days=100 * 365)

_BLOCKS_BETWEEN_UPKEEP = 144
_PARTS = 12
_LEAST_HISTORY_NS = 2 * HOUR_NS


def whole_blocks(plan: Plan, archive: Archive) -> list[int]:
    """The blocks to compute. Refuses a recording that is too small to analyse."""
    if 1 < len(plan.stations) < MIN_ARRAY_STATIONS:
        raise GroundhumError(
            f"{' and '.join(plan.station_ids)} are too few stations for an array, which needs at "
            f"least {MIN_ARRAY_STATIONS}. For H/V, give one station's files at a time."
        )
    blocks = archive.blocks(plan)
    if not blocks:
        raise GroundhumError(
            f"The recording holds no whole window of {plan.window_s:g} s. "
            "Give more data, or set a shorter analysis.window_s."
        )
    return blocks


def missing_blocks(store: StoreWriter, blocks: list[int]) -> list[int]:
    """Those that an earlier run did not leave in the store, sound."""
    store.parts("all")  # Reading the totals sets aside any that are damaged.
    kept = set(store.block_indices())
    return [
        index
        for index in blocks
        if not (store.block(index) is not None if index in kept else store.is_final(index))
    ]


def store_blocks(
    store: StoreWriter,
    indices: list[int],
    workers: Workers,
    advance: Callable[[], None],
) -> set[str]:
    """Returns the messages on corrupt records."""
    damaged: set[str] = set()
    for count, block in enumerate(computed_blocks(indices, workers), start=1):
        store.put_block(block.index, block.sums)
        damaged |= block.damaged
        if count % _BLOCKS_BETWEEN_UPKEEP == 0:
            store.update_history(steps=("hour",))
            store.maintain()
        advance()
    return damaged


def conclude(store: StoreWriter, plan: Plan, invert: bool) -> Results:
    """Estimate and publish the whole record, and the hourly history of one that is long enough.

    Each row of a history costs as much as the whole record's estimate. Readers that want finer
    ones call `StoredDeployment.complete_history`.
    """
    store.maintain()
    parts = store.parts("all")
    if not parts:
        kept = filter(None, map(store.block, store.block_indices()))
        raise _nothing_usable([sums.quality.windows.sum(axis=0) for sums in kept])
    with ThreadPoolExecutor(thread_count(), thread_name_prefix="estimate") as pool:
        whole = pool.submit(_results, plan, parts, invert)
        if max(p.end_ns for p in parts) - min(p.start_ns for p in parts) >= _LEAST_HISTORY_NS:
            store.update_history(final=True, steps=("hour",), run=pool.map)
        results = whole.result()
    store.publish("all", results)
    store.write_view()
    return results


def analyse(plan: Plan, archive: Archive, invert: bool) -> Results:
    """The results of a whole archive, with nothing written to disk."""
    blocks = whole_blocks(plan, archive)
    parts: dict[int, BlockSums] = {}
    with threads(plan, archive) as workers:
        for rank, block in enumerate(computed_blocks(blocks, workers)):
            part = rank * _PARTS // len(blocks)
            parts[part] = parts[part] + block.sums if part in parts else block.sums
    if not any(sums.windows for sums in parts.values()):
        raise _nothing_usable([sums.quality.windows.sum(axis=0) for sums in parts.values()])
    return _results(plan, list(parts.values()), invert)


def _results(plan: Plan, parts: list[BlockSums], invert: bool) -> Results:
    results = estimate(plan, parts)
    if not invert:
        return results
    from groundhum.processing.inversion.invert import invert as invert_curves

    return replace(results, site=invert_curves(results, plan.settings))


def _nothing_usable(counts: list[Integers]) -> GroundhumError:
    totals = zip(WINDOW_STATES, np.sum(counts, axis=0), strict=True)
    causes = ", ".join(f"{state}: {count}" for state, count in totals if count)
    return GroundhumError(f"No window of any station could be used ({causes}).")
