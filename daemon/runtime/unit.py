"""The systemd unit with the paths of this installation."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from site import getusersitepackages

from pydantic import BaseModel

from groundhum.config.errors import GroundhumError
from groundhum.config.site import load_site

USER = "groundhum"

_TEMPLATE = "groundhum@.service"
#: What the sandbox hides, so that anything needed from there has to be mounted back.
_HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


@dataclass(frozen=True)
class Unit:
    """`data_dir` and `archive` are set where the site names them: systemd creates neither."""

    name: str
    text: str
    data_dir: Path | None = None
    archive: Path | None = None


def make_unit(site: Path | None = None) -> Unit:
    """The template for every /etc/groundhum/SITE.toml, or the unit of one site file anywhere."""
    if Path(__file__).is_relative_to(getusersitepackages()):
        raise GroundhumError(
            "a service cannot run what `pip install --user` installed. "
            "Install groundhum in a virtual environment."
        )
    name, site_word, data_dir, archive = _TEMPLATE, "/etc/groundhum/%i.toml", None, None
    needed = [Path(sys.prefix), Path(sys.base_prefix), Path(__file__).resolve().parents[2]]
    needed += [Path(sys.executable).parent, Path(sys.executable).resolve().parent]
    if site is not None:
        site = Path(os.path.normpath(site.absolute()))
        settings, _ = load_site(site)
        if not re.fullmatch(r"[\w.-]{1,100}", site.stem, re.ASCII):
            raise GroundhumError(
                f'"{site.stem}" cannot name a systemd instance. '
                "Rename the file, with letters, digits, - and _ only."
            )
        name, site_word = _TEMPLATE.replace("@", f"@{site.stem}"), _word(site)
        data_dir = settings.daemon.data_dir and settings.daemon.data_dir.resolve()
        archive = settings.archive.path and settings.archive.path.resolve()
        outputs = (settings.daemon.data_dir, settings.archive.path)
        inputs = (path for path in _paths(settings) if path not in outputs)
        needed += [site, *(Path(os.path.normpath(path)) for path in inputs)]

    # -P keeps the working directory off the import path.
    lines = [f"ExecStart={_word(Path(sys.executable))} -P -m groundhum run {site_word}"]
    lines += [
        f"BindReadOnlyPaths={_word(folder)}" for folder in _outermost(filter(_hidden, needed))
    ]
    waits = []
    if data_dir:
        lines.append(f"{_writable(data_dir)}={_word(data_dir)}")
        waits.append(f"RequiresMountsFor={_word(data_dir)}")
    if archive:
        # With the dash, and with no wait for its mount, a lost archive disk stops nothing else.
        lines.append(f"{_writable(archive)}=-{_word(archive)}")
    text = _packaged(_TEMPLATE).partition("\n\n")[2]
    text = re.sub(r"(?m)^ExecStart=.*$", lambda _: "\n".join(lines), text)
    text = re.sub(r"(?m)^After=.*$", lambda after: "\n".join([after[0], *waits]), text)
    return Unit(name, text, data_dir, archive)


def install(unit: Unit, root: Path) -> list[Path]:
    """Write the unit and its user's definition under `root`. Nothing is enabled or started."""
    contents = {
        root / "etc/systemd/system" / unit.name: unit.text,
        root / f"etc/sysusers.d/{USER}.conf": _packaged("sysusers.conf").partition("\n")[2],
    }
    for path, text in contents.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        except PermissionError:
            raise GroundhumError(f"{path} cannot be written. Run this with sudo.") from None
    return list(contents)


def _packaged(name: str) -> str:
    return files("groundhum.systemd").joinpath(name).read_text(encoding="utf-8")


def _paths(value: object) -> Iterator[Path]:
    """Every path in the settings."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | tuple):
        for item in value:
            yield from _paths(item)


def _hidden(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _HIDDEN)


def _writable(folder: Path) -> str:
    return "BindPaths" if _hidden(folder) else "ReadWritePaths"


def _outermost(folders: Iterable[Path]) -> list[Path]:
    distinct = set(folders)
    return sorted(folder for folder in distinct if distinct.isdisjoint(folder.parents))


def _word(path: Path) -> str:
    """A path as one word of a unit file."""
    text = str(path)
    if not text.isprintable() or set(text) & set("\"'\\$:"):
        raise GroundhumError(f"{text!r} cannot go in a unit file. Move it to a plainer path.")
    text = text.replace("%", "%%")
    return f'"{text}"' if " " in text else text
