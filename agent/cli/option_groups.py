"""Options that several commands share, or that belong together, as dataclasses.

Each field of a group is annotated as Typer wants a parameter to be, or is another group.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, get_type_hints

import typer


def service_option(name: str, text: str, **details: Any) -> Any:
    """An option that is also an environment variable."""
    variable = f"SLOTWISE_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=text, **details)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass parameter, and calls `command` with the whole."""

    @wraps(command)
    def spread(**values: Any) -> None:
        _call(command, values, "")

    options = list(_options(command, ""))
    spread.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    spread.__annotations__ = {option.name: option.annotation for option in options}
    return spread


def _parameters(function: Callable[..., Any]) -> Iterator[tuple[inspect.Parameter, Any]]:
    hints = get_type_hints(function, include_extras=True)
    for parameter in inspect.signature(function).parameters.values():
        yield parameter, hints[parameter.name]


def _options(function: Callable[..., Any], prefix: str) -> Iterator[inspect.Parameter]:
    """Fields are prefixed, so that two groups may each have a `port`: they must name their flag."""
    for parameter, hint in _parameters(function):
        name = prefix + parameter.name
        if _is_group(hint):
            yield from _options(hint, f"{name}_")
        else:
            yield parameter.replace(name=name, kind=parameter.KEYWORD_ONLY, annotation=hint)


def _call(function: Callable[..., Any], values: dict[str, Any], prefix: str) -> Any:
    arguments = {}
    for parameter, hint in _parameters(function):
        name = prefix + parameter.name
        given = _call(hint, values, f"{name}_") if _is_group(hint) else values[name]
        arguments[parameter.name] = given
    return function(**arguments)


def _is_group(hint: Any) -> bool:
    return isinstance(hint, type) and dataclasses.is_dataclass(hint)
