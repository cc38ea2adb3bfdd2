"""Reads the site TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_SETTINGS_BYTES
from groundhum.config.problems import describe_problems
from groundhum.config.rings import read_rings
from groundhum.config.settings import Settings
from groundhum.config.station_files.read import read_stations
from groundhum.config.stations import Station
from groundhum.config.text import decode, is_other_code_page, read_bytes, unicode_encoding

Value = TypeVar("Value")

_PATH_LINE = re.compile(
    r"""^([ \t\w.]*?\b(\w++)[ \t]*+=[ \t]*+)"([^"'\n]*+)"(?=[ \t]*+(#|$))""", re.M
)
_TYPOGRAPHIC = re.compile(r'^([^#"\'=\n]*+=[ \t]*+)[“„”]([^"“”\n]*)[”“]', re.M)
# tomllib takes time quadratic in the length of a dotted key.
_LONGEST_LINE = 10_000
_INDENT = re.compile(r"^[^#\"'\n]*", re.M)


def load_site(path: Path | str) -> tuple[Settings, tuple[Station, ...]]:
    """The settings, and the stations of their station file."""
    settings = load_settings(path)
    return settings, read_stations(station_file(settings, path), settings.array)


def station_file(settings: Settings, site: Path | str) -> Path:
    if settings.array.stations is None:
        raise GroundhumError(f'{site}: no station file. Under [array], set stations = "FILE".')
    return settings.array.stations


def load_settings(path: Path | str) -> Settings:
    """Read a site TOML. Its paths come back absolute, taken from the file's own folder."""
    path = Path(path)
    text = _mend(_read(path))
    try:
        settings = Settings.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise GroundhumError(describe_problems(error, str(path), text)) from None
    except tomllib.TOMLDecodeError as error:
        raise GroundhumError(_syntax_problem(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise GroundhumError(f"{path}: not valid TOML: a value is too long or too deep") from None
    return complete(settings, path.absolute().parent)


def complete(settings: Settings, folder: Path) -> Settings:
    """With paths taken from `folder`, and the rings of `mspac.rings_file` in `mspac.rings_m`."""
    settings = _anchor(settings, folder)
    if settings.mspac.rings_file is None:
        return settings
    if settings.mspac.rings_m:
        raise GroundhumError("[mspac]: give rings_m or rings_file, not both")
    rings = {"rings_m": read_rings(Path(settings.mspac.rings_file)), "rings_file": None}
    return settings.model_copy(update={"mspac": settings.mspac.model_copy(update=rings)})


def _read(path: Path) -> str:
    data = read_bytes(path, MAX_SETTINGS_BYTES)
    text = decode(data, path)
    for number, length in enumerate(map(len, text.split("\n")), 1):
        if length > _LONGEST_LINE:
            raise GroundhumError(f"{path} line {number}: longer than {_LONGEST_LINE} characters")
    lines = data.splitlines() if unicode_encoding(data) == "utf-8" else []
    for number, line in enumerate(lines, 1):
        if is_other_code_page(line.partition(b"#")[0].partition(b"=")[2]):
            raise GroundhumError(f"{path} line {number}: unknown encoding. Save the file as UTF-8.")
    return text


def _mend(text: str) -> str:
    """Undo what editors do to TOML, and keep a Windows path's backslashes from being escapes."""
    text = _TYPOGRAPHIC.sub(r'\1"\2"', text)
    text = _INDENT.sub(lambda start: start[0].replace("\xa0", " "), text)
    path_keys = _path_keys(Settings)

    def literal(line: re.Match[str]) -> str:
        is_escaped = "\\" not in line[3].replace("\\\\", "")
        return line[0] if line[2] not in path_keys or is_escaped else f"{line[1]}'{line[3]}'"

    return _PATH_LINE.sub(literal, text)


def _path_keys(annotation: Any, name: str = "") -> set[str]:
    if annotation is Path:
        return {name}
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields.items()
        return set().union(*(_path_keys(field.annotation, key) for key, field in fields))
    return set().union(*(_path_keys(part, name) for part in getattr(annotation, "__args__", ())))


def _syntax_problem(path: Path, text: str, message: str) -> str:
    """Never quotes the line, which may hold a password."""
    cause, _, place = message.partition(" (at ")
    found = re.search(r"line (\d+)", place)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1]
    hint = ""
    if "twice" in cause:
        cause, hint = "this table is opened twice", " Move its keys under the first heading."
    elif "overwrite" in cause:
        cause = "this key is set twice"
    elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        hint = " Write numbers with a decimal point."
    elif "\\" in line:
        hint = " Put text with backslashes in 'single quotes'."
    elif re.search(r"=\s*(true|false|yes|no|on|off)\b", line, re.I):
        hint = " Write true or false, in lower case."
    elif re.search(r"=\s*[^\s\"'\[{]", line):
        hint = ' Put text in "quotes", and write numbers without units.'
    cause = re.sub(r"character .*", "character", cause)
    return f"{path} line {number}: not valid TOML: {cause[:1].lower()}{cause[1:]}.{hint}"


def _anchor(value: Value, folder: Path) -> Value:
    anchored: Any = value
    if isinstance(value, Path):
        if "\0" in str(value):
            raise GroundhumError("a path in the settings holds a null character")
        path = Path(str(value).replace("\\", "/"))
        if re.match(r"[A-Za-z]:/", str(path)) and not path.is_absolute():
            raise GroundhumError(
                f"{value} is a path on a Windows drive, which this machine does not have. "
                "Give the path from the folder of the settings file."
            )
        anchored = folder / (path.expanduser() if path.parts[:1] == ("~",) else path)
    elif isinstance(value, BaseModel):
        changes = {name: _anchor(getattr(value, name), folder) for name in value.model_fields_set}
        anchored = value.model_copy(update=changes)
    elif isinstance(value, tuple):
        anchored = tuple(_anchor(item, folder) for item in value)
    return anchored
