"""CPU time to index and cut the windows of an hour of 12 stations at 200 Hz, by format."""

import tempfile
import time
from pathlib import Path

import numpy as np
import obspy

from groundhum.daemon.files.archive import open_archive

STATIONS, RATE_HZ, SECONDS = 12, 200, 3600


def write(folder: Path, kind: str) -> Path:
    random, table = np.random.default_rng(0), folder / "stations.csv"
    rows = [f"S{n},{30 * np.cos(n):.2f},{(20 + n) * np.sin(n):.2f}\n" for n in range(STATIONS)]
    table.write_text("station,x_m,y_m\n" + "".join(rows))
    for number, component in np.ndindex(STATIONS, 3):
        codes = {"station": f"S{number}", "channel": f"HH{'ZNE'[component]}"}
        samples = random.normal(scale=2000, size=SECONDS * RATE_HZ).astype(np.int32)
        trace = obspy.Trace(samples, codes | {"sampling_rate": RATE_HZ})
        trace.write(str(folder / f"{number}-{component}"), kind)
    return table


def main() -> None:
    for kind in ("MSEED", "SAC"):
        with tempfile.TemporaryDirectory() as folder:
            table = write(Path(folder), kind)
            began = time.process_time()
            archive = open_archive([folder], None, table)
            opened = time.process_time()
            for start_s in range(0, SECONDS - 29, 15):
                assert all(archive.window(archive.start_ns + start_s * 10**9, 30).channels)
            cut_s = time.process_time() - opened
        print(f"{kind}: index {opened - began:.2f} s, windows {cut_s:.2f} s")


if __name__ == "__main__":
    main()
