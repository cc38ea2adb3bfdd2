import random
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.live.recent import RecentBlocks, Tally
from groundhum.processing.array.plan import make_plan
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.simulation.layouts import layout
from support.small_array import plan


def block(index, used=20, missed=(0, 0)):
    counts = np.zeros((2, len(WINDOW_STATES)), int)
    counts[:, 1] = missed
    counts[:, 0] = used - counts[:, 1]
    return SimpleNamespace(index=index, windows=used, quality=SimpleNamespace(windows=counts))


def test_the_hour_ends_with_the_last_used_block_in_any_order_of_arrival():
    blocks = [block(index, used=20 * (index < 30)) for index in range(50)]
    random.Random(0).shuffle(blocks)
    recent = RecentBlocks(plan(), {}.get)
    for sums in blocks:
        recent.put(sums.index, sums)
    assert [part.index for part in recent.parts()] == list(range(18, 30))


def test_provisional_sums_replace_only_those_with_fewer_windows():
    recent = RecentBlocks(plan(), {}.get)
    final = block(5, used=7)
    assert recent.put(5, final)
    assert not recent.put(5, block(5, used=7), provisional=True)
    assert recent.parts()[0] is final
    assert recent.put(5, block(5, used=8), provisional=True)


@dataclass
class Counted:
    windows: int
    blocks: tuple

    def __add__(self, other):
        return Counted(self.windows + other.windows, self.blocks + other.blocks)


def test_a_large_array_holds_few_parts_and_each_block_once():
    stored = {}
    recent = RecentBlocks(make_plan(Settings(), layout("random", 100, 100)), stored.get)
    for index in range(20):
        recent.put(index, Counted(19, (f"{index}?",)), provisional=True)
        for at in (index, *([13] if index == 19 else [])):
            stored[at] = Counted(20, (at,))
            assert recent.put(at, stored[at])
        assert len(recent.parts()) <= 6
    assert not recent.put(3, stored[3])
    assert [part.blocks for part in recent.parts()] == [
        (9, 10, 11),
        (12, 13, 14),
        (15, 16, 17),
        (18,),
        (19,),
    ]


def test_a_block_seen_again_is_counted_once_and_so_is_a_long_gap():
    tally = Tally(2)
    for index, used, missed in [
        (0, 5, 0),
        (0, 20, 0),
        (1, 9, 3),
        (1, 20, 14),
        (2, 20, 20),
        (0, 20, 0),
    ]:
        tally.count(index, block(index, used, (0, missed)))
    assert tally.used == 60
    assert tally.windows[:, :2].tolist() == [[60, 0], [26, 34]]
    assert tally.gaps.tolist() == [0, 1]
