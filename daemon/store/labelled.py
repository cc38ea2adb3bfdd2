"""Results as groups of arrays with named dimensions, coordinates and units, the way xarray wants."""

import re
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundhum.config.stations import COMPONENTS
from groundhum.daemon.export.cells import plain
from groundhum.daemon.view import History
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results
from groundhum.processing.results.spac import RING_COMPONENTS

_UNIT_SUFFIX = re.compile(r"_(hz|m_s|m|deg)$")
_TIME_UNITS = "nanoseconds since 1970-01-01"
_REASON_FLAGS = {
    "flag_values": [int(reason) for reason in Reason],
    "flag_meanings": " ".join(reason.name.lower() for reason in Reason),
}


@dataclass(frozen=True)
class Variable:
    values: NDArray[Any]
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]


@dataclass(frozen=True)
class Group:
    variables: dict[str, Variable] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, "Group"] = field(default_factory=dict)


Axes = dict[str, Variable]
"""The coordinate that each declared axis name stands for at some place in a tree."""


def labelled(results: Results | None, history: History | None) -> Group:
    """The best estimate at the root, and every other part in a group of its name."""
    root = Group()
    axes = {
        "ring_component": _labels("ring_component", RING_COMPONENTS),
        "window_state": _labels("window_state", WINDOW_STATES),
        "east_north": _labels("east_north", ("east", "north")),
    }
    if results is not None:
        axes["station"] = _labels("station", results.station_ids)
        if results.dispersion is not None:
            axes = _fill(root, results.dispersion, axes)
        for part in fields(results):
            value = getattr(results, part.name)
            if is_dataclass(value) and value is not results.dispersion:
                own = (
                    {"component": _labels("component", COMPONENTS)}
                    if part.name == "quality"
                    else {}
                )
                _fill(root.groups.setdefault(part.name, Group()), value, axes | own, part.name)
            elif not is_dataclass(value):
                _add(root, part.name, value, part.metadata, axes)
    if history is not None:
        time = Variable(history.start_ns, ("time",), {"units": _TIME_UNITS})
        _fill(root.groups.setdefault("history", Group()), history, axes | {"time": time}, "history")
    return root


def _labels(axis: str, names: tuple[str, ...]) -> Variable:
    return Variable(np.array(names, dtype=object), (axis,), {})


def _fill(
    group: Group,
    record: Any,
    axes: Axes,
    owner: str = "",
    prefix: str = "",
    outer: Any = None,
) -> Axes:
    """Add a record's fields under `prefix`. `outer` is what the field that holds it declares."""
    outer = outer or {}
    axes = dict(axes)
    parts = []
    for part in fields(record):
        value, declared = getattr(record, part.name), dict(part.metadata)
        if declared.get("units") == "inherit":
            declared["units"] = outer.get("units", "")
        declared["axes"] = (*outer.get("axes", ()), *declared.get("axes", ()))
        if _is_coordinate(part.name, declared["axes"]):
            (axis,) = declared["axes"]
            known = axes.get(axis)
            if known is None or not np.array_equal(known.values, value):
                # xarray lets one name stand for one set of values, down a whole tree.
                name = axis if known is None else f"{prefix or owner}_{axis}"
                axes[axis] = Variable(value, (name,), _attributes(part.name, declared))
        else:
            name = prefix if part.name == "value" else f"{prefix}_{part.name}".lstrip("_")
            parts.append((name or part.name, value, declared))
    for name, value, declared in parts:
        _add(group, name, value, declared, axes)
    return axes


def _add(group: Group, name: str, value: Any, declared: Any, axes: Axes) -> None:
    if isinstance(value, np.ndarray):
        named = declared.get("axes", ())
        if len(named) != value.ndim:
            named = [f"{name}_{axis}" for axis in range(value.ndim)]
        coordinates = {axis: axes[axis] for axis in named if axis in axes}
        group.variables.update({c.dimensions[0]: c for c in coordinates.values()})
        dimensions = tuple(axes[axis].dimensions[0] if axis in axes else axis for axis in named)
        group.variables[name.removesuffix("_ns")] = Variable(
            value, dimensions, _attributes(name, declared)
        )
        if name.endswith("reason"):
            valid = Variable(value == Reason.VALID, dimensions, {})
            group.variables[name.removesuffix("reason") + "valid"] = valid
    elif is_dataclass(value):
        _fill(group, value, axes, prefix=name, outer=declared)
    elif isinstance(value, tuple) and value and _holds_arrays(value[0]):
        for number, item in enumerate(value):
            words = [text for text in vars(item).values() if isinstance(text, str)]
            label = "_".join(words)
            if not label.isidentifier() or label in group.groups:
                label = f"{name}_{number}"
            _fill(group.groups.setdefault(label, Group()), item, axes, label)
    elif value is not None:
        group.attributes[name] = plain(value)


def _is_coordinate(name: str, axes: tuple[str, ...]) -> bool:
    stem = _UNIT_SUFFIX.sub("", name)
    return len(axes) == 1 and (axes[0] == stem or axes[0].endswith(f"_{stem}"))


def _holds_arrays(item: Any) -> bool:
    return is_dataclass(item) and any(isinstance(v, np.ndarray) for v in vars(item).values())


def _attributes(name: str, declared: Any) -> dict[str, Any]:
    if name.endswith("reason"):
        return _REASON_FLAGS
    return {"units": _TIME_UNITS if name.endswith("_ns") else declared.get("units") or "1"}
