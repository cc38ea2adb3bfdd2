"""Brings the stored sums in line with new set-ups, without losing any.

Where the samples are still kept, the sums of changed times are removed, to be computed again.
Older sums cannot be. Those that no longer belong are hidden, so that they can come back, and those
that have only got other positions are copied to their new set-up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundhum.daemon.store.epoch import Epoch
from groundhum.daemon.store.record_files import RecordFiles
from groundhum.daemon.store.rows import take
from groundhum.daemon.view import STEPS
from groundhum.processing.setups.periods import (
    ALL_TIME,
    EVER,
    Spans,
    covers,
    overlaps,
    union,
    within,
    without,
)
from groundhum.processing.setups.planned import sums_carry_over


@dataclass(frozen=True)
class Summed:
    """The times whose samples an epoch's sums may hold."""

    spans: Spans


def hand_over(
    files: RecordFiles, epoch: Epoch, before: Sequence[Epoch], kept_from_ns: int
) -> Spans:
    """Returns the times to hide. Every step can be repeated after a crash."""
    wanted, summed, sums = epoch.manifest.spans, _summed(files, epoch), epoch.sums
    block_ns = epoch.plan.block_ns
    finals = [sums.span(node)[1] for node in sums.listing().final]
    cut_ns = max([kept_from_ns - kept_from_ns % -block_ns, *finals])
    old, new = [(-EVER, cut_ns)], [(cut_ns, EVER)]

    changed = union([*without(wanted, summed), *without(summed, wanted)])
    # A block's last window reaches into the next.
    overhang_ns = epoch.plan.window_ns - epoch.plan.step_ns
    stale = within([(start - overhang_ns, end) for start, end in within(changed, new)], new)
    summed_old = within(summed, old)
    hidden = without(summed_old, wanted)
    was_hidden = next((e.manifest.hidden for e in before if e.folder == epoch.folder), ())
    regrouped = [*stale, *without(hidden, was_hidden), *without(was_hidden, hidden)]
    for step in STEPS:
        epoch.history[step].remove_within(union(regrouped), epoch.length(step) * block_ns)
    epoch.availability.remove_within(stale, block_ns)
    sums.remove(stale)

    for donor in before:
        if donor.folder != epoch.folder and sums_carry_over(donor.plan, epoch.plan):
            _copy(files, donor, epoch, without(within(wanted, old), summed))
    if (spans := union([*summed_old, *wanted])) != summed:
        files.write(epoch.folder / "summed.rec", Summed(spans))
    return hidden


def _summed(files: RecordFiles, epoch: Epoch) -> Spans:
    """A store of release 0.1.0 has no such record, and one set-up for all time."""
    if record := files.read(epoch.folder / "summed.rec", Summed):
        return record.spans
    if epoch.extent():
        return (ALL_TIME,)
    files.write(epoch.folder / "summed.rec", Summed(()))
    return ()


def _copy(files: RecordFiles, donor: Epoch, epoch: Epoch, times: Spans) -> None:
    """The rings and the f-k picks rest on the old positions, and stay behind."""
    listing, held = donor.sums.listing(), _summed(files, donor)
    unwanted, copied = without(held, times), []
    for node in sorted(listing.final | {node for node in listing.stored if node[0] == 0}):
        span = donor.sums.span(node)
        is_wanted = overlaps(times, *span) and not overlaps(unwanted, *span)
        if is_wanted and (sums := donor.sums.read(node, listing)):
            epoch.sums.put(node[1], replace(sums, rings=None, fk=None), node[0])
            copied.append(span)
    if copied and (rows := donor.availability.read()):
        spans = union(copied)
        inside = [covers(spans, start, start + 1) for start in rows.start_ns.tolist()]
        epoch.availability.put(take(rows, np.array(inside)))
