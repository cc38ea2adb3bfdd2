"""`process`: from an archive to results, through a store that lets it resume.

The blocks are first computed as the station file has them, and the waves are watched in the same
reading. Where those show a move, the blocks concerned are computed again.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.daemon.batch.blocks import Workers, computed_blocks, threads
from groundhum.daemon.batch.recording import Recording
from groundhum.daemon.files.archive import Archive
from groundhum.daemon.store.held import grouped
from groundhum.daemon.store.manifest import SURVEY_NAME
from groundhum.daemon.store.pyramid import HOUR_NS
from groundhum.daemon.store.retention import Retention
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.block import BlockSums
from groundhum.processing.numerics.arrays import Integers
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results
from groundhum.processing.setups.edits import Survey
from groundhum.processing.setups.periods import EVER, Spans, within
from groundhum.processing.survey import (
    Analysed,
    analyse_each,
    ground_of,
    measurements_of,
    site_results,
)

#: An archive's history is never too old.
RETENTION = Retention(history_days=100 * 365)

_BLOCKS_BETWEEN_MERGES = 144
_LEAST_HISTORY_NS = 2 * HOUR_NS

#: Told how many blocks are done, and how many there are.
Progress = Callable[[int, int], None]


def store_blocks(
    store: StoreWriter, recording: Recording, workers: Callable[[], Workers], progress: Progress
) -> list[StoreWriter]:
    """Compute what an earlier run did not leave in the store. Returns each set-up's writer."""
    recording.survey = store.read_record(SURVEY_NAME, Survey) or recording.survey
    stored = None
    if recording.survey.watched_ns < EVER:
        _store_missing(store, recording, workers, progress)
        stored = recording.layout
    recording.settle()
    store.write_record(SURVEY_NAME, recording.survey)
    if recording.layout == stored:
        return store.arrange(recording.setups, recording.findings, -EVER)
    return _store_missing(store, recording, workers, progress)


def _store_missing(
    store: StoreWriter, recording: Recording, workers: Callable[[], Workers], progress: Progress
) -> list[StoreWriter]:
    setups = recording.setups
    writers = store.arrange(setups, recording.findings, -EVER)
    tasks = recording.tasks(lambda number, blocks: _missing(writers[number], blocks))
    total = sum(len(recording.blocks(setup)) for setup in setups)
    done = total - sum(task.sums for task in tasks)
    progress(done, total)
    for block in computed_blocks(setups, tasks, workers()) if tasks else ():
        recording.see(block.signatures)
        recording.damaged |= block.damaged
        if block.sums is not None:
            writer = writers[block.task.number]
            writer.put_block(block.task.index, block.sums)
            done += 1
            if done % _BLOCKS_BETWEEN_MERGES == 0:
                store.write_record(SURVEY_NAME, recording.survey)
                writer.update_history(steps=("hour",))
                # What the waves may yet divide must stay replaceable.
                writer.maintain(recording.unsettled_ns // writer.setup.plan.block_ns)
            progress(done, total)
    return writers


def _missing(store: StoreWriter, blocks: list[int]) -> list[int]:
    store.parts("all")  # Reading the totals sets aside any that are damaged.
    kept = set(store.block_indices())
    return [
        index
        for index in blocks
        if not (store.block(index) is not None if index in kept else store.is_final(index))
    ]


def conclude_store(writers: list[StoreWriter], recording: Recording, invert: bool) -> Results:
    """Estimate the whole record, and store the hourly history of one that is long enough.

    Each row of a history costs as much as the whole record's estimate. Readers that want finer
    ones call `StoredDeployment.complete_history`.
    """
    for writer in writers:
        writer.maintain()
    parts = [writer.parts("all") for writer in writers]
    if not any(parts):
        kept = (writer.block(index) for writer in writers for index in writer.block_indices())
        raise _nothing_usable([sums.quality.windows.sum(axis=0) for sums in kept if sums])
    analysed = analyse_each(list(zip(recording.setups, parts, strict=True)))
    ground = ground_of(analysed)
    for writer, own in zip(writers, parts, strict=True):
        if own and own[-1].end_ns - own[0].start_ns >= _LEAST_HISTORY_NS:
            writer.update_history(final=True, steps=("hour",), ground=ground)
    return _results(recording, analysed, invert)


def analyse(archive: Archive, settings: Settings, invert: bool) -> Results:
    """The results of a whole archive, with nothing written to disk."""
    recording = Recording(archive, settings)
    held: dict[tuple[str, int, Spans], BlockSums] = {}

    def key(number: int, index: int) -> tuple[str, int, Spans]:
        setup = recording.setups[number]
        starts = setup.plan.window_starts(index)
        return (
            setup.key,
            index,
            within(setup.spans, [(starts[0], starts[-1] + setup.plan.window_ns)]),
        )

    with threads(archive) as workers:
        for is_last in (False, True):
            if is_last:
                recording.settle()
            tasks = recording.tasks(lambda n, blocks: [i for i in blocks if key(n, i) not in held])
            for block in computed_blocks(recording.setups, tasks, workers):
                recording.see(block.signatures)
                if block.sums is not None:
                    held[key(block.task.number, block.task.index)] = block.sums
    parts = [
        grouped({i: held[key(number, i)] for i in recording.blocks(setup)}, setup.plan.block_ns)
        for number, setup in enumerate(recording.setups)
    ]
    if not any(parts):
        raise _nothing_usable([sums.quality.windows.sum(axis=0) for sums in held.values()])
    return _results(
        recording, analyse_each(list(zip(recording.setups, parts, strict=True))), invert
    )


def _results(recording: Recording, analysed: list[Analysed], invert: bool) -> Results:
    results = site_results(analysed, recording.findings)
    if not invert:
        return results
    from groundhum.processing.inversion.invert import invert as invert_curves

    site = invert_curves(results, recording.settings, measurements=measurements_of(analysed))
    return replace(results, site=site)


def _nothing_usable(counts: list[Integers]) -> GroundhumError:
    totals = zip(WINDOW_STATES, np.sum(counts, axis=0), strict=True) if counts else ()
    causes = ", ".join(f"{state}: {count}" for state, count in totals if count)
    return GroundhumError(f"No window of any station could be used ({causes or 'all left out'}).")
