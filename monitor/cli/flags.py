"""Flags that several commands share. Each arrives as a keyword that is None when not given."""

from collections.abc import Callable, Iterable
from dataclasses import Field, fields
from typing import Any, TypeVar

import click

from monitor.sources.batch import Fields
from monitor.stream.options import Options

F = TypeVar("F", bound=Callable[..., Any])

_REPEATABLE = ("levels", "max_quantile")
_COLUMN_HELP = {
    "column": "The values: a name, a number from 1, or a dotted path into JSON.",
    "time_column": "The times, named likewise.",
    "series_column": "The series names, named likewise.",
}


def together(*flags: Callable[[F], F]) -> Callable[[F], F]:
    """One decorator for several flags, which the help lists in this order."""

    def decorate(command: F) -> F:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def _flag(field: Field[Any], text: str, metavar: str) -> Callable[[F], F]:
    name = field.name.replace("_", "-")
    if isinstance(field.default, bool):
        return click.option(f"--{name}/--no-{name}", default=None, help=text)
    if isinstance(field.default, tuple):
        text += f"  [default: {','.join(map(str, field.default))}]"
    elif isinstance(field.default, str | int | float):
        text += f"  [default: {field.default}]"
    return click.option(f"--{name}", metavar=metavar, help=text, multiple=field.name in _REPEATABLE)


def option_flags(*names: str) -> Callable[[F], F]:
    """The flags of those options of a series, or of all."""
    chosen = [field for field in fields(Options) if not names or field.name in names]
    return together(*(_flag(f, f.metadata["help"], f.metadata["metavar"]) for f in chosen))


def column_flags(command: F) -> F:
    """The flags that say how input is read."""
    for field in reversed(fields(Fields)):
        text = field.metadata.get("help") or _COLUMN_HELP[field.name]
        flag: Callable[[F], F] = _flag(field, text, field.metadata.get("metavar", "COLUMN"))
        command = flag(command)
    return command


def given(kwargs: dict[str, Any]) -> dict[str, Any]:
    """Without the flags that the user left out."""
    return {name: value for name, value in kwargs.items() if value is not None and value != ()}


def _pop(kwargs: dict[str, Any], of: Iterable[Field[Any]]) -> dict[str, Any]:
    return given({field.name: kwargs.pop(field.name, None) for field in of})


def pop_options(kwargs: dict[str, Any]) -> dict[str, Any]:
    """Takes out the options that were given, for `parse_options`."""
    return _pop(kwargs, fields(Options))


def pop_fields(kwargs: dict[str, Any]) -> Fields:
    """Takes out the column flags."""
    return Fields(**_pop(kwargs, fields(Fields)))
