import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from groundhum.config.stations import Response, Sensor, Station
from groundhum.daemon.store.codec import decode, encode
from groundhum.processing.results.curves import Reason


@dataclass(frozen=True)
class Leaf:
    values: np.ndarray
    label: str = ""


@dataclass(frozen=True)
class Tree:
    leaves: tuple[Leaf, ...]
    spare: Leaf | None
    number: float
    time_ns: int
    reason: Reason


@dataclass(frozen=True)
class LaterLeaf:
    values: np.ndarray
    weight: float = 2.5


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    arrays.arrays(
        st.sampled_from(["f4", "f8", "c8", "c16", "i1", "i8", "u1", "?", ">i4"]),
        arrays.array_shapes(min_dims=0, min_side=0),
    ),
    st.text(),
)
def test_arrays_come_back_bit_for_bit_and_writable(values, label):
    back = decode(Leaf, encode(Leaf(values.T, label)))
    assert (back.values.dtype, back.values.shape) == (values.dtype, values.T.shape)
    assert back.values.tobytes() == values.T.tobytes()
    assert back.values.flags.writeable
    assert back.label == label


def test_a_tree_keeps_its_types():
    tree = Tree((Leaf(np.arange(3)),), None, np.float32("nan"), np.int64(2**62 + 1), Reason.ALIASED)
    back = decode(Tree, encode(tree))
    assert back.leaves[0].values.tolist() == [0, 1, 2]
    assert back.spare is None
    assert math.isnan(back.number)
    assert back.time_ns == 2**62 + 1
    assert back.reason is Reason.ALIASED


def test_a_station_keeps_its_complex_poles():
    response = Response(2.0, (-1 + 2j, -1 - 2j), (0j,))
    station = Station("XX.A", 1.0, 2.0, (Sensor(5, responses=(response,) * 3),))
    assert decode(Station, encode(station)) == station


def test_an_added_field_takes_its_default_and_a_dropped_one_is_skipped():
    assert decode(LaterLeaf, encode(Leaf(np.ones(2), "old"))).weight == 2.5


def test_sparse_arrays_shrink():
    assert len(encode(Leaf(np.eye(300)))) < np.eye(300).nbytes / 50


@pytest.mark.parametrize("data", [b"", b"\x02\0\0\0{}", encode(Leaf(np.ones(2)))[:-1]])
def test_broken_data_is_a_value_error(data):
    with pytest.raises(ValueError, match=r"not a Leaf|size"):
        decode(Leaf, data)


def test_another_kind_of_record_is_a_value_error():
    with pytest.raises(ValueError, match="not a Tree"):
        decode(Tree, encode(Leaf(np.ones(2))))
