import threading
from concurrent.futures import ThreadPoolExecutor

from groundhum.dashboard.cache import Cache


def test_a_value_lasts_for_its_revision_and_while_there_is_room():
    cache, values = Cache(2), iter(range(9))
    asked = [("a", 1), ("a", 1), ("a", 2), ("b", 1), ("a", 2), ("c", 1), ("a", 2), ("b", 1)]
    assert [cache.get(*item, values.__next__) for item in asked] == [0, 0, 1, 2, 1, 3, 1, 4]


def test_a_slow_value_is_made_once_and_holds_up_no_other():
    cache, begun, release, made = Cache(2), threading.Event(), threading.Event(), []

    def slow():
        made.append(1)
        begun.set()
        return release.wait(300)

    with ThreadPoolExecutor(3) as pool:
        waiting = [pool.submit(cache.get, "slow", 1, slow) for _ in range(3)]
        begun.wait(300)
        assert cache.get("quick", 1, lambda: "at once") == "at once"
        release.set()
        assert [future.result() for future in waiting] == [True] * 3
    assert made == [1]
