"""Results as groups of arrays with named dimensions, coordinates and units, for xarray."""

import re
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundhum.config.stations import COMPONENTS
from groundhum.daemon.output.cells import plain
from groundhum.daemon.view import History
from groundhum.processing.results.curves import MOTIONS, Curve, Ground, Mode, Reason
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.fk import FkCurve
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Branch, Fit
from groundhum.processing.results.spac import RING_COMPONENTS

_UNIT_SUFFIX = re.compile(r"_(hz|m_s|m|deg)$")
_TIME_UNITS = "nanoseconds since 1970-01-01"
_POSITIONS = {"axes": ("station", "east_north"), "units": "m"}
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
        "component": _labels("component", COMPONENTS),
        "ring_component": _labels("ring_component", RING_COMPONENTS),
        "motion": _labels("motion", MOTIONS),
        "window_state": _labels("window_state", WINDOW_STATES),
        "east_north": _labels("east_north", ("east", "north")),
    }
    if results is not None:
        axes["station"] = _labels("station", results.station_ids)
        if results.dispersion is not None:
            axes = _fill(root, "", results.dispersion, axes)
        _fill(root, "", replace(results, dispersion=None, setups=()), axes)
        for number, setup in enumerate(results.setups, 1):
            group = root.groups[f"setup_{number}"] = Group()
            own = {**axes, "station": _labels(f"setup_{number}_station", setup.station_ids)}
            if setup.dispersion is not None:
                _fill(group, f"setup_{number}", replace(setup.dispersion, sections=None), own)  # type: ignore[arg-type]
            _add_array(group, "positions_m", setup.positions_m, _POSITIONS, own)
            group.attributes.update(
                start_ns=setup.start_ns, end_ns=setup.end_ns, placed=setup.placed
            )
    if history is not None:
        axes["time"] = Variable(history.start_ns, ("time",), {"units": _TIME_UNITS})
        _add(root, "history", history, {}, axes)
    return root


def _labels(axis: str, names: tuple[str, ...]) -> Variable:
    return Variable(np.array(names, dtype=object), (axis,), {})


def _fill(group: Group, group_name: str, record: Any, axes: Axes) -> Axes:
    """Add a record's fields; returns the axes with its coordinates."""
    axes = dict(axes)
    if isinstance(record, Fit):
        axes = _fill(group, group_name, record.measured, axes)
    others = []
    for part in fields(record):
        value, named = getattr(record, part.name), part.metadata.get("axes", ())
        if _is_coordinate(part.name, named):
            known = axes.get(named[0])
            if known is None or not np.array_equal(known.values, value):
                # xarray lets a name stand for one set of values, down a whole tree.
                name = named[0] if known is None else f"{group_name}_{named[0]}"
                axes[named[0]] = Variable(value, (name,), _attributes(part.name, part.metadata))
        elif not isinstance(value, Branch | Ground):
            others.append((part.name, value, part.metadata))
    for name, value, declared in others:
        _add(group, name, value, declared, axes)
    return axes


def _add(group: Group, name: str, value: Any, declared: Any, axes: Axes) -> None:
    if isinstance(value, np.ndarray):
        _add_array(group, name, value, declared, axes)
    elif isinstance(value, Curve):
        along = {**declared, "axes": (*declared.get("axes", ()), "frequency")}
        for suffix, values in (("", value.value), ("_std", value.std), ("_reason", value.reason)):
            _add_array(group, name + suffix, values, along, axes)
    elif _holds_arrays(value):
        _fill(group.groups.setdefault(name, Group()), name, value, axes)
    elif isinstance(value, tuple) and any(map(_holds_arrays, value)):
        for number, item in enumerate(value):
            _add(group, _item_name(item) or f"{name}_{number}", item, {}, axes)
    elif value is not None:
        group.attributes[name] = plain(value)


def _add_array(group: Group, name: str, values: NDArray[Any], declared: Any, axes: Axes) -> None:
    named = declared.get("axes", ())
    group.variables.update({axes[axis].dimensions[0]: axes[axis] for axis in named if axis in axes})
    dimensions = tuple(axes[axis].dimensions[0] if axis in axes else axis for axis in named)
    group.variables[name.removesuffix("_ns")] = Variable(
        values, dimensions, _attributes(name, declared)
    )
    if name.endswith("reason"):
        valid = Variable(values == Reason.VALID, dimensions, {})
        group.variables[name.removesuffix("reason") + "valid"] = valid


def _item_name(item: Any) -> str:
    if isinstance(item, Mode):
        return f"{item.wave}_mode_{item.number}"
    if isinstance(item, FkCurve):
        return f"{item.method}_{item.component}"
    return f"{item.measured.wave}_{item.measured.mode}" if isinstance(item, Fit) else ""


def _is_coordinate(name: str, axes: tuple[str, ...]) -> bool:
    stem = _UNIT_SUFFIX.sub("", name)
    return len(axes) == 1 and (axes[0] == stem or axes[0].endswith(f"_{stem}"))


def _holds_arrays(value: Any) -> bool:
    return is_dataclass(value) and any(
        isinstance(part, np.ndarray) or _holds_arrays(part) for part in vars(value).values()
    )


def _attributes(name: str, declared: Any) -> dict[str, Any]:
    if name.endswith("reason"):
        return _REASON_FLAGS
    return {"units": _TIME_UNITS if name.endswith("_ns") else declared.get("units") or "1"}
