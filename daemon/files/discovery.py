"""The files behind what a user names: files, folders, patterns and SDS archives."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.times import to_ns

_DAY_NS = 86_400 * 10**9
_SDS_NAME = re.compile(r"[^.]*\.[^.]+\.[^.]*\.[^.]+\.[A-Z]\.(?P<year>[12]\d{3})\.(?P<day>\d{3})")
# `.STA.LOC.CHA` is the usual name of a channel without a network, and only looks hidden.
_NO_NETWORK = re.compile(r"\.[A-Z0-9]{1,8}\.[A-Z0-9]{0,2}\.[A-Z0-9]{1,3}(\..*)?")
_SYSTEM_NAMES = {"thumbs.db", "desktop.ini", "__macosx", "lost+found", "$recycle.bin"}


def find_files(
    paths: Iterable[Path | str], start_ns: int | None, end_ns: int | None
) -> dict[Path, bool]:
    """Each file once, in order of name, with whether the user named it itself.

    SDS day files that lie outside the span are not listed, so they are never opened.
    """
    found: dict[Path, bool] = {}
    for given in map(Path, paths):
        matches = [given] if given.exists() else map(Path, glob.glob(str(given), recursive=True))  # noqa: PTH207
        matches = list(matches)
        if not matches:
            problem = "no file matches" if glob.has_magic(str(given)) else "no such file or folder"
            raise GroundhumError(f"{given}: {problem}")
        for match in matches:
            for file in _walk(match) if match.is_dir() else [match]:
                if _may_overlap(file.name, start_ns, end_ns):
                    real = file.resolve()
                    found[real] = found.get(real, False) or file == given
    return dict(sorted(found.items()))


def _walk(folder: Path) -> Iterator[Path]:
    """Follows links, since archives are often put together from them, but not in circles."""
    seen = set()

    def refuse(error: OSError) -> None:
        raise GroundhumError(f"{error.filename}: {error.strerror}")

    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if Path(parent).resolve() in seen:
            folders.clear()
            continue
        seen.add(Path(parent).resolve())
        folders[:] = filter(is_shown, folders)
        yield from (Path(parent, name) for name in files if is_shown(name))


def is_shown(name: str) -> bool:
    is_hidden = name.startswith(".") and not _NO_NETWORK.fullmatch(name)
    return not is_hidden and name.lower() not in _SYSTEM_NAMES


def _may_overlap(name: str, start_ns: int | None, end_ns: int | None) -> bool:
    parts = _SDS_NAME.fullmatch(name)
    if parts is None:
        return True
    day_ns = (
        to_ns(datetime(int(parts["year"]), 1, 1, tzinfo=UTC)) + (int(parts["day"]) - 1) * _DAY_NS
    )
    # A day's first and last records reach over midnight.
    slack_ns = _DAY_NS // 24
    is_early = start_ns is not None and day_ns + _DAY_NS + slack_ns < start_ns
    is_late = end_ns is not None and day_ns - slack_ns > end_ns
    return not (is_early or is_late)
