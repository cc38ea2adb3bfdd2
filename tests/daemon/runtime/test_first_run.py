"""After changing which kernels Python calls, or their arguments, run this file to list them."""

import subprocess
import sys
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import numba

from groundhum.config.site import load_site
from groundhum.daemon.buffer.reader import BufferReader
from groundhum.daemon.runtime import first_run
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.inversion.invert import invert
from groundhum.processing.numerics import jit
from groundhum.processing.spectra.transform import transform

LIST = Path(first_run.__file__).with_name("kernels.txt")
HEADING = "# Written by tests/daemon/runtime/test_first_run.py.\n"


def spelt(kinds):
    def one(kind):
        if isinstance(kind, numba.types.BaseNamedTuple):
            return f'named("{kind.instance_class.__name__}", {spelt(kind)})'
        if isinstance(kind, numba.types.Array) and kind.layout == "C" and kind.mutable:
            return f"{kind.dtype}[{':,' * (kind.ndim - 1)}::1]"
        return repr(kind)

    return " ".join(f"{one(kind)}," for kind in kinds)


def used_kernels(folder):
    """The list's text, from a small analysis. No kernel may have been called in this process."""
    from support.release import unpack_release

    lines, stage, compile_ = [], "blocks", jit.Kernel.compile

    def noting(kernel, signature):
        module = kernel.__module__.removeprefix("groundhum.processing.")
        lines.append(f"{stage} {module} {kernel.__name__} ({spelt(signature)})\n")
        return compile_(kernel, signature)

    jit.Kernel.compile = noting
    # Stored samples, since simulating them would call kernels too.
    settings, stations = load_site(unpack_release(folder) / "site.toml")
    plan, buffer = (
        make_plan(settings, stations),
        BufferReader(folder / "site-data/buffer", stations),
    )
    first = settings.seedlink.start.timestamp() * 10**9 // plan.block_ns
    block = compute_block(plan, buffer, int(first))
    stage = "floats"
    window = buffer.window(block.start_ns, plan.window_s)
    floats = tuple(replace(each, samples=each.samples / 2) for each in window.channels)
    transform(plan, replace(window, channels=floats))
    stage = "fit"
    invert(estimate(plan, [block] * 3), settings)
    return HEADING + "".join(dict.fromkeys(lines))


def test_the_list_is_what_an_analysis_calls_and_then_nothing_is_missing():
    command = [sys.executable, __file__, "--print"]
    used = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert sorted(LIST.read_text().splitlines()) == sorted(used.splitlines()), __doc__
    lines = first_run.listed("blocks", "floats", "fit")
    assert len(lines) > 10
    assert all(map(first_run.resolve, lines))
    assert first_run.missing(lines) == []


def test_a_worker_fills_a_cold_cache_while_the_caller_does_something_else(tmp_path, monkeypatch):
    lines = ["fit numerics.jit span (int64, int64)", "fit numerics.jit gone (int64,)"]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "span", jit.kernel(jit.span.py_func))
    monkeypatch.setattr(first_run, "listed", lambda *_: lines)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(first_run, "resolve", first_run.resolve.__wrapped__)
    reports, done = [], threading.Event()

    def report(*counts):
        reports.append(counts)
        if counts == (1, 1):
            done.set()

    with first_run.compiling_ahead(first_run.missing(lines), report):
        assert done.wait(200)
    assert reports == [(0, 1), (1, 1)]
    assert first_run.compile_if_cold().is_set()
    jit.span.compile(first_run.resolve(lines[0])[1])
    assert not jit.span.stats.cache_misses


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2]))
    with tempfile.TemporaryDirectory() as scratch:
        text = used_kernels(Path(scratch))
    print(text, end="") if sys.argv[1:] else LIST.write_text(text)
