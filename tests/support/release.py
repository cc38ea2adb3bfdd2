"""Folders that release 0.1.0 wrote, from seven simulated minutes of six stations at 20 Hz.

`site-data` is a stopped daemon's, with `site.toml` and `stations.csv` beside it. `processed`,
`exported`, `samples`, `inverted` and `simulated` are from those commands; `samples` is an export of
miniSEED. The buffer, the stores and the result tables of `processed` are whole. Pictures, reports
and the other long files are cut short, and the simulation's waveforms are left out.
"""

import tarfile
from pathlib import Path


def unpack_release(folder):
    with tarfile.open(Path(__file__).with_name("release-0.1.0.tar.xz")) as archive:
        # Debian 12's Python has no filters.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder
