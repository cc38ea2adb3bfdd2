import random
from types import SimpleNamespace

import numpy as np

from groundhum.daemon.live.recent import RecentBlocks, Tally
from support.small_array import plan


def block(index, used=20, missed=(0, 0)):
    counts = np.zeros((2, 6), int)
    counts[:, 1] = missed
    counts[:, 0] = used - counts[:, 1]
    return SimpleNamespace(index=index, windows=used, quality=SimpleNamespace(windows=counts))


def test_the_hour_ends_with_the_last_used_block_in_any_order_of_arrival():
    blocks = [block(index, used=20 * (index < 30)) for index in range(50)]
    random.Random(0).shuffle(blocks)
    recent = RecentBlocks(plan())
    for sums in blocks:
        recent.put(sums.index, sums)
    assert [part.index for part in recent.parts()] == list(range(18, 30))


def test_provisional_sums_replace_only_those_with_fewer_windows():
    recent = RecentBlocks(plan())
    final = block(5, used=7)
    assert recent.put(5, final)
    assert not recent.put(5, block(5, used=7), provisional=True)
    assert recent.parts()[0] is final
    assert recent.put(5, block(5, used=8), provisional=True)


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
