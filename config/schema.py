"""The tables and keys of the site TOML, read off the settings models."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from groundhum.config.settings import Settings


@dataclass(frozen=True)
class TableSchema:
    """`container` is `dict` for tables named after stations, and `tuple` for a list of tables."""

    path: tuple[str, ...]
    model: type[BaseModel]
    container: type | None = None
    description: str | None = None

    @property
    def keys(self) -> dict[str, FieldInfo]:
        """The fields that are not tables themselves."""
        fields = self.model.model_fields.items()
        return {name: field for name, field in fields if _model_in(field.annotation) is None}

    @property
    def heading(self) -> str:
        name = ".".join(self.path)
        if self.container is dict:
            return f'[{name}."NET.STA"]'
        return f"[[{name}]]" if self.container else f"[{name}]"


def tables(model: type[BaseModel] = Settings, path: tuple[str, ...] = ()) -> Iterator[TableSchema]:
    """Every table below a model, parents first."""
    for name, field in model.model_fields.items():
        if inner := _model_in(field.annotation):
            origin = get_origin(field.annotation)
            container = origin if origin in (dict, tuple) else None
            yield TableSchema((*path, name), inner, container, field.description)
            yield from tables(inner, (*path, name))


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
