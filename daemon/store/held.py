"""Blocks in memory, grouped into parts exactly as a store would group them."""

from collections.abc import Mapping
from pathlib import Path

from groundhum.daemon.store.codec import encode_in_parts
from groundhum.daemon.store.pyramid import Listing, Node, Pyramid
from groundhum.daemon.store.record_files import RecordFiles
from groundhum.processing.block import BlockSums


def grouped(blocks: Mapping[int, BlockSums], block_ns: int) -> list[BlockSums]:
    """The parts for the jackknife. Empty where no window was used."""
    if not any(sums.windows for sums in blocks.values()):
        return []
    return _HeldPyramid(blocks, block_ns).parts(range(min(blocks), max(blocks) + 1))


class _HeldPyramid(Pyramid):
    def __init__(self, blocks: Mapping[int, BlockSums], block_ns: int) -> None:
        super().__init__(RecordFiles(), Path(), block_ns)
        self._held = blocks

    def listing(self) -> Listing:
        """Every total counts as stored, as after `StoreWriter.maintain`."""
        levels = list(enumerate(self.spans))
        nodes = frozenset((level, index // span) for index in self._held for level, span in levels)
        return Listing(nodes, frozenset(), nodes)

    def read(self, node: Node, listing: Listing) -> BlockSums | None:
        return None if node[0] else self._held[node[1]]

    def _largest_bytes(self, nodes: list[Node], listing: Listing) -> int:
        fullest = max(self._held.values(), key=lambda sums: sums.windows)
        return sum(map(len, encode_in_parts(fullest)))
