"""Block sums and their totals over longer and longer times, so that any horizon is a few reads.

Level 0 holds blocks; a node of a higher level is the sum of the nodes below it. Totals are only
a cache: a new block first removes those above it, and is therefore never counted twice. To free
disk, a total is made *final* and everything below it is deleted.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.store.record_files import RecordFiles, numbered
from groundhum.processing.block import BlockSums
from groundhum.processing.setups.periods import Span, Spans, overlaps

HOUR_NS = 3600 * 10**9
#: Hours in a node of levels 1, 2 and so on.
LEVEL_HOURS = (1, 4, 24, 96, 384, 1536, 6144)
#: A range is read as at least this many nodes where it has them: errors come from their spread.
_FEWEST_PARTS = 6
_MOST_PARTS = 12
#: From about 55 stations on, sums are held in fewer parts to stay within this, down to four.
_HELD_BYTES, _FEWEST_HELD = 250e6, 4

Node = tuple[int, int]
"""A level, and an index that counts that level's spans from 1970."""


@dataclass(frozen=True)
class Listing:
    """The nodes on disk. `occupied` adds all that have any of those below them."""

    stored: frozenset[Node]
    final: frozenset[Node]
    occupied: frozenset[Node]

    def indices(self, level: int) -> list[int]:
        return sorted(index for at, index in self.occupied if at == level)


def level_spans(block_ns: int) -> tuple[int, ...]:
    """Blocks in a node of each level."""
    blocks_per_hour = max(round(HOUR_NS / block_ns), 2)
    return (1, *(hours * blocks_per_hour for hours in LEVEL_HOURS))


class Pyramid:
    """`parts` leaves out every node that holds any of the `hidden` times."""

    def __init__(self, files: RecordFiles, folder: Path, block_ns: int, hidden: Spans = ()) -> None:
        self._block_ns = block_ns
        self._hidden = hidden
        self._files = files
        self._folder = folder
        self.spans = level_spans(block_ns)

    def listing(self) -> Listing:
        stored: set[Node] = set()
        final: set[Node] = set()
        occupied: set[Node] = set()
        indices: set[int] = set()
        for level, span in enumerate(self.spans):
            folder = self._folder / str(level)
            cached, kept = numbered(folder, ".rec"), numbered(folder, ".final")
            indices = {index * self.spans[level - 1] // span for index in indices}
            indices.update(cached, kept)
            stored.update((level, index) for index in cached + kept)
            final.update((level, index) for index in kept)
            occupied.update((level, index) for index in indices)
        return Listing(frozenset(stored), frozenset(final), frozenset(occupied))

    def extent(self, listing: Listing) -> range:
        """From the first block to the last; empty where there is none."""
        ends = [self.blocks(node) for node in listing.stored if node[0] == 0] + [
            self.blocks(node) for node in listing.final
        ]
        if not ends:
            return range(0)
        return range(min(end.start for end in ends), max(end.stop for end in ends))

    def blocks(self, node: Node) -> range:
        level, index = node
        return range(index * self.spans[level], (index + 1) * self.spans[level])

    def span(self, node: Node) -> Span:
        blocks = self.blocks(node)
        return blocks.start * self._block_ns, blocks.stop * self._block_ns

    def read(self, node: Node, listing: Listing) -> BlockSums | None:
        return self._files.read(self._path(node, final=node in listing.final), BlockSums)

    def block(self, index: int) -> BlockSums | None:
        return self._files.read(self._path((0, index)), BlockSums)

    def is_final(self, block: int) -> bool:
        return any(self._path(node, final=True).exists() for node in self._above(block))

    def parts(self, blocks: range) -> list[BlockSums]:
        """The sums of these blocks in up to 12 parts of like length, in order of time.

        A final total counts whole where it and the range share half of the shorter one.
        """
        listing = self.listing()
        while True:
            parts, whole = self._read_parts(blocks, listing)
            if whole:
                return parts
            # Either a writer moved a record meanwhile, or it is damaged and we go round it.
            earlier, listing = listing, self.listing()
            if listing == earlier:
                return parts

    def stamp(self, blocks: range) -> tuple[tuple[int, int], ...]:
        """Changes whenever `parts` of these blocks may."""
        listing = self.listing()
        files = self._stats(self._select(blocks, listing), listing)
        return tuple((file.st_ino, file.st_mtime_ns) for file in files)

    def put(self, index: int, sums: BlockSums, level: int = 0) -> None:
        """A block; or a final total, of which nothing below is stored."""
        for path in map(self._path, self._above(index * self.spans[level])[level:]):
            if path.exists():
                path.unlink()
                sync_folder(path.parent)
        self._files.write(self._path((level, index), final=level > 0), sums)

    def remove(self, times: Spans) -> None:
        """Every node that holds any of these times, unless it is final."""
        listing = self.listing()
        for node in sorted(listing.stored - listing.final, reverse=True):
            if overlaps(times, *self.span(node)):
                self._path(node).unlink()
                sync_folder(self._path(node).parent)

    def remove_from(self, block: int) -> None:
        """Final totals that start earlier stay whole."""
        listing = self.listing()
        for node in sorted(listing.stored, reverse=True):
            own, final = self.blocks(node), node in listing.final
            if own.start >= block or (own.stop > block and not final):
                path = self._path(node, final=final)
                path.unlink()
                sync_folder(path.parent)

    def unmerged(self) -> list[Node]:
        """Finished totals that are not on disk, the lowest first."""
        listing = self.listing()
        end = self.extent(listing).stop
        return sorted(n for n in listing.occupied - listing.stored if self.blocks(n).stop <= end)

    def merge(self, node: Node) -> None:
        total = self._total(node, self.listing(), [])
        if total is not None:
            self._files.write(self._path(node), total)

    def finalise(self, level: int, before_block: int) -> None:
        """Make this level's totals that end by then final, and delete what is below them."""
        listing = self.listing()
        final = {index for at, index in listing.final if at == level}
        for node in sorted(listing.stored - listing.final):
            due = node[0] == level and self.blocks(node).stop <= before_block
            # Reading it proves it sound before it becomes the only copy.
            if due and self._files.read(self._path(node), BlockSums) is not None:
                self._path(node).rename(self._path(node, final=True))
                final.add(node[1])
        below = [
            node
            for node in listing.stored
            if node[0] < level and self.blocks(node).start // self.spans[level] in final
        ]
        if below:
            sync_folder(self._folder / str(level))
        for node in below:
            self._path(node, final=node in listing.final).unlink(missing_ok=True)

    def _select(self, blocks: range, listing: Listing) -> list[Node]:
        top = len(self.spans) - 1
        for level in range(top, -1, -1):
            nodes = [
                node
                for index in listing.indices(top)
                for node in self._cover((top, index), blocks, level, listing)
            ]
            if sum(node[0] >= level for node in nodes) >= _FEWEST_PARTS:
                break
        return nodes

    def _stats(self, nodes: list[Node], listing: Listing) -> Iterator[os.stat_result]:
        for node in nodes:
            with suppress(FileNotFoundError):
                yield self._path(node, final=node in listing.final).stat()

    def _largest_bytes(self, nodes: list[Node], listing: Listing) -> int:
        return max((file.st_size for file in self._stats(nodes, listing)), default=0)

    def _read_parts(self, blocks: range, listing: Listing) -> tuple[list[BlockSums], bool]:
        nodes = self._select(blocks, listing)
        largest = self._largest_bytes(nodes, listing)
        count = min(max(int(_HELD_BYTES / max(largest, 1)), _FEWEST_HELD), _MOST_PARTS)
        length = sum(self.spans[level] for level, _ in nodes)
        parts: dict[int, BlockSums] = {}
        unread: list[Node] = []
        passed = 0
        for node in nodes:
            part = passed * count // length
            passed += self.spans[node[0]]
            sums = self._total(node, listing, unread)
            if sums is not None:
                parts[part] = parts[part] + sums if part in parts else sums
        return list(parts.values()), not unread

    def _cover(self, node: Node, blocks: range, level: int, listing: Listing) -> Iterator[Node]:
        """The nodes that make up the range, none above `level` unless it is final."""
        own = self.blocks(node)
        shared = min(own.stop, blocks.stop) - max(own.start, blocks.start)
        if shared <= 0 or node not in listing.occupied:
            return
        if overlaps(self._hidden, *self.span(node)):
            for child in () if node in listing.final else self._below(node):
                yield from self._cover(child, blocks, level, listing)
        elif node in listing.final:
            if 2 * shared >= min(len(own), len(blocks)):
                yield node
        elif node[0] <= level and shared == len(own) and node in listing.stored:
            yield node
        else:
            for child in self._below(node):
                yield from self._cover(child, blocks, level, listing)

    def _total(self, node: Node, listing: Listing, unread: list[Node]) -> BlockSums | None:
        if node in listing.stored:
            sums = self.read(node, listing)
            if sums is not None:
                return sums
            unread.append(node)
        total = None
        for child in self._below(node):
            sums = self._total(child, listing, unread) if child in listing.occupied else None
            if sums is not None:
                total = sums if total is None else total + sums
        return total

    def _below(self, node: Node) -> list[Node]:
        level = node[0] - 1
        if level < 0:
            return []
        return [
            (level, block // self.spans[level]) for block in self.blocks(node)[:: self.spans[level]]
        ]

    def _above(self, block: int) -> list[Node]:
        return [(level, block // span) for level, span in enumerate(self.spans) if level]

    def _path(self, node: Node, *, final: bool = False) -> Path:
        return self._folder / str(node[0]) / f"{node[1]}.{'final' if final else 'rec'}"
