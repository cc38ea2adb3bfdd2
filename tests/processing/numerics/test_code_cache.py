"""A small package of kernels is edited and imported afresh, as by an upgrade."""

import importlib
import os
import subprocess
import sys

import pytest
from numba import float64, int64

KERNEL = "from groundhum.processing.numerics.jit import kernel\n"
FILES = {
    "__init__": "",
    "base": "ONE = 1\n",
    "constants": "import numpy as np\nfrom toy.base import ONE\nTABLE = np.array([ONE, 7])\n",
    "inner": f"{KERNEL}from toy import constants\n"
    "@kernel\ndef inner(x):\n    return x + constants.TABLE[0]\n",
    "middle": f"{KERNEL}from toy.inner import inner\n"
    "@kernel\ndef middle(x):\n    return inner(x)\n",
    "outer": f"{KERNEL}from toy.middle import middle\nfrom toy.other import other\n"
    "@kernel\ndef outer(x):\n    return 10 * middle(x)\n",
    "other": f"{KERNEL}@kernel\ndef other(x):\n    return x\n",
}


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert start() == (20, True)
    yield folder
    forget()


def fresh():
    forget()
    return importlib.import_module("toy.outer").outer


def start():
    """The answer, and whether it had to be compiled."""
    outer = fresh()
    return outer(1), bool(outer.stats.cache_misses)


def edit(path, old, new):
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"), [("inner", "x + ", "x - ", 0), ("base", "1", "2", 30)]
)
def test_a_change_in_what_a_kernel_uses_compiles_it_again(toy, name, old, new, answer):
    edit(toy / f"{name}.py", old, new)
    assert not fresh().cache.holds((int64,))
    assert start() == (answer, True)
    assert fresh().cache.holds((int64,))
    assert start() == (answer, False)
    assert len(list(toy.rglob("outer.*.nbc"))) == 1


def test_other_changes_and_new_times_do_not(toy):
    edit(toy / "other.py", "return x", "return -x")
    edit(toy / "base.py", "\n", "\nTWO = 2\n")
    for path in toy.glob("*.py"):
        os.utime(path, (1, 1))
    assert start() == (20, False)


def test_old_code_that_runs_on_after_an_upgrade_does_not_fill_the_new_cache(toy):
    running = fresh()
    edit(toy / "inner.py", "x + ", "x - ")
    assert running(1.0) == 20
    assert fresh()(1.0) == 0


def test_what_one_is_compiling_another_leaves_alone(toy):
    one, other = fresh(), fresh()
    with one.cache.claim((float64,)) as is_ours:
        other.compile_ahead((float64,))
        assert (is_ours, other.signatures) == (True, [])
    other.compile_ahead((float64,))
    assert one.cache.holds((float64,))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_was_cut_short_is_compiled_again(toy, suffix):
    next(toy.rglob(f"outer.*.{suffix}")).write_bytes(b"")
    assert [start(), start()] == [(20, True), (20, False)]


def test_a_kernel_shares_no_code_with_others_whose_loading_could_change_its_rounding(toy):
    too_long_to_inline = "".join(f"    x = np.sin(x + {n})\n" for n in range(80))
    edit(toy / "inner.py", "from toy", "import numpy as np\nfrom toy")
    edit(toy / "inner.py", "    return x", f"{too_long_to_inline}    return x")
    edit(toy / "middle.py", "inner(x)", "inner(inner(x))")
    outer = fresh()
    outer(1.0)
    lines = outer.inspect_llvm(outer.signatures[0]).splitlines()
    (copy,) = (line for line in lines if line.startswith("define") and "toy5inner" in line)
    assert copy.startswith("define internal")


def test_a_cached_kernel_makes_arrays_without_importing_numbas(toy):
    (toy / "arrays.py").write_text(
        f"import numpy as np\n{KERNEL}@kernel\ndef ones(n):\n    return np.ones(n)\n"
    )
    assert importlib.import_module("toy.arrays").ones(2).tolist() == [1, 1]
    code = "import sys, toy.arrays as a; print(a.ones(3), 'numba.np.arrayobj' in sys.modules)"
    said = subprocess.check_output([sys.executable, "-c", code], cwd=toy.parent, text=True)
    assert said == "[1. 1. 1.] False\n"
