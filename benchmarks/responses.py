"""Compares the responses with evalresp's, on the inventories that ObsPy ships."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from groundhum.config.station_files.responses import evaluate, velocity_response


def channels() -> Iterator[tuple[str, Any]]:
    """One seismic channel of 10 Hz or more for each file, sensor and sensitivity."""
    seen = set()
    for path in sorted(Path(obspy.__file__).parent.glob("**/data/**/*")):
        if not path.is_file() or path.stat().st_size > 1.5e6:
            continue
        head = path.read_bytes()[:3000]
        kinds = {
            "STATIONXML": b"FDSNStationXML" in head,
            "SEED": "dataless" in path.name and head[6:7] == b"V",
            "RESP": path.name.startswith("RESP"),
        }
        found = []
        with suppress(Exception):  # Some are damaged on purpose.
            kind = next(kind for kind, is_it in kinds.items() if is_it)
            found = [c for n in obspy.read_inventory(path, kind) for s in n for c in s]
        for channel in found:
            is_seismic = channel.code[1:2] in tuple("HLNPG") and (channel.sample_rate or 0) >= 10
            if is_seismic and channel.response and channel.response.response_stages:
                overall = channel.response.instrument_sensitivity
                key = path.name, channel.code[:2], overall and overall.value
                if key not in seen:
                    seen.add(key)
                    yield f"{path.name} {channel.code}", channel


def main() -> None:
    warnings.simplefilter("ignore")
    count = agreed = 0
    for name, channel in channels():
        hz = np.geomspace(0.1, 0.4 * channel.sample_rate, 80)
        try:
            expected = channel.response.get_evalresp_response_for_frequencies(hz, "VEL")
        except Exception as error:
            print(f"{name}: evalresp fails: {error}")
            continue
        notes: list[str] = []
        response = velocity_response(channel.response, notes.append)
        assert response is not None
        ratio = evaluate(response, hz) / expected
        size, phase_deg = np.abs(ratio), np.abs(np.angle(ratio, deg=True)).max()
        count += 1
        if np.abs(size - 1).max() < 0.01 and phase_deg < 0.5:
            agreed += 1
        else:
            print(f"{name}: {size.min():.3g} to {size.max():.3g} times, {phase_deg:.1f}°", *notes)
    print(f"{agreed} of {count} agree within 1% and 0.5°")


if __name__ == "__main__":
    main()
