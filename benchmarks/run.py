"""`make bench`: the speed and memory benchmarks one after another, with hardware and versions.

The soak run and the accuracy sweeps take longer, and are run by their own commands in docs/.
"""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

SCRIPTS = (
    "cvfk",
    "process",
    "ring_search",
    "window_update",
    "hv",
    "ingest",
    "inversion",
    "dashboard",
    "live",
)
PACKAGES = ("groundhum", "numpy", "scipy", "numba", "obspy", "hvsrpy", "zarr")


def processor() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main(names: list[str]) -> None:
    print(f"{processor()}, {os.cpu_count()} cores; Python {platform.python_version()}")
    print(", ".join(f"{package} {version(package)}" for package in PACKAGES))
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    failed = []
    for name in names or SCRIPTS:
        print(f"\n{name}", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        if subprocess.run([sys.executable, script], env=environment, check=False).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
