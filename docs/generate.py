"""Writes the reference pages that follow from the code: `python docs/generate.py`.

Each page keeps its own text down to the mark. A test fails while a page is out of date.
"""

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from typer.main import get_command

from groundhum.cli.main import build_app
from groundhum.config.manual import reference
from groundhum.daemon.monitoring.metrics import _Daemon
from groundhum.daemon.status import Status

FOLDER = Path(__file__).resolve().parent / "reference"
MARK = "<!-- docs/generate.py writes the rest of this page. -->\n"


def commands() -> str:
    found = get_command(build_app()).commands
    return "\n".join(line for name, each in found.items() for line in _command(name, each))


def _command(name: str, command: Any) -> Iterator[str]:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    needed = [
        _usage(each) if each.required else f"[{_usage(each).strip('[]')}]"
        for each in shown
        if each.required or each.param_type_name == "argument"
    ]
    yield f"## {name}\n\n    {' '.join(['groundhum', name, *needed])}\n"
    yield f"{command.help}\n\n| argument | meaning | default |\n|---|---|---|"
    for each in shown:
        meaning = each.help + (f" Also read from `{each.envvar}`." if each.envvar else "")
        cells = f"`{_usage(each)}`", meaning + _bounds(each), _default(each)
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar
    return parameter.opts[0] + ("" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}")


def _bounds(parameter: Any) -> str:
    if parameter.min is None:
        return ""
    return f" From {parameter.min:g}" + (
        "." if parameter.max is None else f" to {parameter.max:g}."
    )


def _default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    value = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    return "" if value is None or value is False else f"`{value}`"


def metrics() -> str:
    """A daemon that has just started has every family, if with no samples."""
    started = SimpleNamespace(status=lambda: Status("waiting", 0, 0))
    lines = ["| name | labels | meaning |", "|---|---|---|"]
    for family in _Daemon(started, lambda: None).collect():
        name = family.name.removeprefix("groundhum_") + "_total" * (family.type == "counter")
        labels = ", ".join(f"`{label}`" for label in family._labelnames)
        lines.append(f"| `{name}` | {labels} | {family.documentation} |")
    return "\n".join([*lines, ""])


def pages() -> dict[Path, str]:
    written = {
        FOLDER / "commands.md": commands(),
        FOLDER / "settings.md": reference(),
        FOLDER / "metrics.md": metrics(),
    }
    return {
        path: f"{path.read_text('utf-8').partition(MARK)[0]}{MARK}\n{text}"
        for path, text in written.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
