import os
import pickle

import pytest

from groundhum.daemon.runtime.kernel_cache import choose_cache, repair_cache

INDEX, DATA = pickle.dumps("0.60") + pickle.dumps({"key": "f.1.nbc"}), pickle.dumps(b"code" * 99)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("f.nbi", b""),
        ("f.nbi", pickle.dumps("0.60")),
        ("f.1.nbc", DATA[:-9]),
        ("f.1.nbc", bytes(400)),
    ],
)
def test_a_file_that_a_power_cut_left_is_deleted_and_no_other(tmp_path, name, content):
    for file, sound in (("g.nbi", INDEX), ("g.1.nbc", DATA), (name, content)):
        (tmp_path / file).write_bytes(sound)
    assert repair_cache([tmp_path], tmp_path / "ledger") == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["g.1.nbc", "g.nbi", "ledger"]


def test_a_flipped_bit_is_told_from_a_kernel_compiled_anew(tmp_path):
    flipped, rewritten = tmp_path / "f.1.nbc", tmp_path / "g.1.nbc"
    for path in (flipped, rewritten):
        path.write_bytes(DATA)
        os.utime(path, (1, 1))
    assert repair_cache([tmp_path], tmp_path / "ledger") == 0
    for path in (flipped, rewritten):
        path.write_bytes(DATA.replace(b"code", b"bode", 1))
    os.utime(flipped, (1, 1))
    assert repair_cache([tmp_path], tmp_path / "ledger") == 1
    assert (flipped.exists(), rewritten.exists()) == (False, True)


def test_a_read_only_install_caches_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setenv("CACHE_DIRECTORY", "")
    monkeypatch.setattr(os, "access", lambda *_: True)
    assert [folder.name for folder in choose_cache(tmp_path)] == ["processing"]
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert choose_cache(tmp_path) == [tmp_path]
    assert os.environ["NUMBA_CACHE_DIR"] == str(tmp_path)
