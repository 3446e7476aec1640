"""TOML files that people edit by hand, checked against a dataclass so that a typo is an error."""

import contextlib
import dataclasses
import math
import tomllib
import typing
from collections.abc import Iterator, Mapping
from enum import StrEnum
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar

from sleepreview.domain import FileError, naming

Record = TypeVar("Record")
Table = dict[str, Any]


@contextlib.contextmanager
def toml_file(path: Path, what: str, newest: int) -> Iterator[tuple[Table, int]]:
    """Yield a file's table and its format number. A `ValueError` in the block names the file."""
    with naming(path):
        content = path.read_bytes()
    try:
        table = tomllib.loads(content.decode("utf-8-sig"))
        if type(version := table.pop("format", None)) is not int:
            raise ValueError("it has no format number")
        if version > newest:
            raise FileError(path, f"this {what} is from a newer SleepReview; update to use it")
        yield table, version
    except ValueError as error:
        raise FileError(path, f"not a valid {what}: {error}") from error


def from_table(record: type[Record], table: Mapping[str, Any]) -> Record:
    """Make a dataclass from a table. A typo, a gap or a negative number is a `ValueError`."""
    types = typing.get_type_hints(record)
    if unknown := sorted(table.keys() - types.keys()):
        raise ValueError(f"{unknown[0]!r} is not a setting; there are: {', '.join(types)}")
    for field in dataclasses.fields(typing.cast(Any, record)):
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in table:
            raise ValueError(f"{field.name!r} is missing")
    return record(**{name: checked(name, types[name], value) for name, value in table.items()})


def checked(name: str, wanted: Any, value: Any) -> Any:
    """Give the setting `name` the type `wanted`, or raise a `ValueError` that says what is off."""
    container, inner = typing.get_origin(wanted), typing.get_args(wanted)
    if container is UnionType:
        return checked(name, next(kind for kind in inner if kind is not NoneType), value)
    if container is tuple and type(value) is list:
        return tuple(checked(name, inner[0], item) for item in value)
    if container in (dict, Mapping) and type(value) is dict:
        return {checked(name, inner[0], k): checked(k, inner[1], v) for k, v in value.items()}
    if dataclasses.is_dataclass(wanted) and isinstance(wanted, type) and type(value) is dict:
        return from_table(wanted, value)
    if isinstance(wanted, type) and issubclass(wanted, StrEnum):
        if value not in list(wanted):
            raise ValueError(f"{name!r} must be one of {', '.join(wanted)}, not {value!r}")
        return wanted(value)
    if wanted in (int, float) and type(value) in (int, wanted):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name!r} must be 0 or more")
        return wanted(value)
    if wanted is Any or type(value) is wanted:
        return value
    raise ValueError(f"{name!r} has the wrong type of value")
