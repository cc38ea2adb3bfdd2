"""Blocks: a few minutes of windows as sums that merge. A block depends on its own samples alone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import TypeVar

from groundhum.processing.array.plan import Plan
from groundhum.processing.fk.sums import FkSums, fk_sums
from groundhum.processing.hv.sums import HvSums, hv_sums
from groundhum.processing.numerics.arrays import Flags, Sums
from groundhum.processing.sensor_checks.stations import check_stations, left_out_by
from groundhum.processing.setups.periods import ALL_TIME, Span, Spans, covers
from groundhum.processing.spac.sums import RingSums, ring_sums
from groundhum.processing.spectra.cross import CrossSums, coherency, cross_sums
from groundhum.processing.spectra.quality import QualitySums, quality, quality_sums
from groundhum.processing.spectra.transform import transform
from groundhum.processing.spectra.window import Spectra, Window, WindowSource

Part = TypeVar("Part", bound=Sums)


@dataclass(frozen=True)
class BlockSums:
    """`windows` counts those in which any station was used, from `start_ns` to `end_ns`.

    A part is None where there is nothing to sum: without windows, `cross` with one station,
    `rings` and `fk` with under three, and `fk` until the block has closed.
    """

    start_ns: int
    end_ns: int
    windows: int
    quality: QualitySums
    hv: HvSums | None = None
    cross: CrossSums | None = None
    rings: RingSums | None = None
    fk: FkSums | None = None

    def __add__(self, other: "BlockSums") -> "BlockSums":
        spans = [block for block in (self, other) if block.windows] or [self, other]
        return BlockSums(
            min(block.start_ns for block in spans),
            max(block.end_ns for block in spans),
            self.windows + other.windows,
            self.quality + other.quality,
            _total([self.hv, other.hv]),
            _total([self.cross, other.cross]),
            _total([self.rings, other.rings]),
            _total([self.fk, other.fk]),
        )


def without_positions(sums: BlockSums) -> BlockSums:
    """What holds wherever the stations stood: their H/V and their quality."""
    return replace(sums, cross=None, rings=None, fk=None)


def _total(parts: Iterable[Part | None]) -> Part | None:
    present = [part for part in parts if part is not None]
    return reduce(add, present) if present else None


class OpenBlock:
    """Collects the windows of block `index`, each transformed once."""

    def __init__(self, plan: Plan, index: int) -> None:
        self.plan = plan
        self.index = index
        self._spectra: list[Spectra] = []
        self._running = self._sum([])
        self._summed = 0
        self.has_samples = False

    def add(self, window: Window) -> Spectra:
        spectra = transform(self.plan, window)
        self.add_spectra(spectra, any(window.channels))
        return spectra

    def add_spectra(self, spectra: Spectra, has_samples: bool = True) -> None:
        self.has_samples |= has_samples
        self._spectra.append(spectra)

    def sums(self, left_out: Flags | None = None) -> BlockSums:
        """The sums so far, at the cost of the windows added since the last call.

        The groups in `left_out` stay out of those windows' ring autocorrelations.
        """
        if new := self._spectra[self._summed :]:
            part = self._sum(new)
            if part.cross is not None and self.plan.is_array:
                if left_out is None:
                    left_out = left_out_by(self.plan, [])
                part = replace(part, rings=self._rings(_used(new), left_out))
            self._running = self._running + part if self._summed else part
            self._summed = len(self._spectra)
        return self._running

    def close(self, optional: bool = True) -> BlockSums:
        """The final sums, without the stations that this block shows to be faulty.

        With `optional` off the f-k picks of its windows are left undone.
        """
        sums = self._sum(self._spectra)
        if sums.cross is None or not self.plan.is_array:
            return sums
        plan = self.plan
        findings = check_stations(plan, coherency(sums.cross), quality(plan, sums.quality))
        used, left_out = _used(self._spectra), left_out_by(plan, findings)
        fk = fk_sums(plan, used, left_out) if optional else None
        return replace(sums, rings=self._rings(used, left_out), fk=fk)

    def _sum(self, windows: list[Spectra]) -> BlockSums:
        plan = self.plan
        used = _used(windows)
        if not used:
            start_ns = self.index * plan.block_ns
            end_ns = max((w.start_ns + plan.window_ns for w in windows), default=start_ns)
            return BlockSums(start_ns, end_ns, 0, quality_sums(plan, windows))
        return BlockSums(
            min(window.start_ns for window in used),
            max(window.start_ns for window in used) + plan.window_ns,
            len(used),
            quality_sums(plan, windows),
            _total(hv_sums(plan, window) for window in used),
            cross_sums(plan, used) if len(plan.stations) > 1 else None,
        )

    def _rings(self, windows: list[Spectra], left_out: Flags) -> RingSums | None:
        return _total(ring_sums(self.plan, window, left_out) for window in windows)


def _used(windows: list[Spectra]) -> list[Spectra]:
    return [window for window in windows if window.usable.any()]


def read_block(
    plan: Plan,
    source: WindowSource,
    index: int,
    spans: Spans = (ALL_TIME,),
    recorded: Span = ALL_TIME,
    transformed: Callable[[int], Spectra | None] = lambda _: None,
) -> OpenBlock:
    """Transform the windows of block `index` that lie within `spans`, for batch and live alike.

    A window without samples is a gap only if it lies within the time that was `recorded`.
    `transformed` gives the spectra of the window that starts then, where they are at hand.
    """
    block = OpenBlock(plan, index)
    for start_ns in plan.window_starts(index):
        if not covers(spans, start_ns, start_ns + plan.window_ns):
            continue
        if spectra := transformed(start_ns):
            block.add_spectra(spectra)
            continue
        window = source.window(start_ns, plan.window_s)
        if any(window.channels) or covers([recorded], start_ns, start_ns + plan.window_ns):
            block.add(window)
    return block


def compute_block(plan: Plan, source: WindowSource, index: int) -> BlockSums:
    """The final sums of a whole block."""
    return read_block(plan, source, index).close()
