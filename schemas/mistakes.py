"""What is wrong with a facility or an event: where, and why, in plain words."""

import difflib
import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from schemas.values import MBQ_PER_UNIT

KeyPath = tuple[str | int, ...]

MAX_MISTAKES = 100
"""Finding what each may have meant is slow, so the rest are not looked at."""
MOST_MISTAKES = MAX_MISTAKES  # Its name in the first release.
_MAX_COMPARED = 500
_MAX_SHOWN_LENGTH = 60
_MAX_LISTED = 24
"""Of names that a user gave, which may be many. The keys of a format are all listed."""
_CAUSES = {
    "missing": "is required",
    "string_type": "must be text, not {value}",
    "string_unicode": "is not valid Unicode text",
    "string_too_short": "must not be empty",
    "string_too_long": "must have at most {max_length} characters",
    "float_type": "must be a number, not {value}",
    "float_parsing": "must be a number, not {value}",
    "finite_number": "must be a finite number, not {value}",
    "int_type": "must be a whole number, not {value}",
    "int_parsing": "must be a whole number, not {value}",
    "int_from_float": "must be a whole number, not {value}",
    "greater_than": "must be more than {gt:,.0f}, not {value}",
    "greater_than_equal": "must be at least {ge:,.0f}, not {value}",
    "less_than_equal": "must be at most {le:,.0f}, not {value}",
    "tuple_type": "must be a list, such as [a, b], not {value}",
    "dict_type": "must be keys with values, not {value}",
    "model_type": "must be keys with values, not {value}",
    "too_short": "must not be empty",
    "too_long": "must have at most {max_length} entries",
    "value_error": "{error}",
}


class Mistake(NamedTuple):
    """One thing that is wrong in a file or an event: the path to its key, and the cause."""

    path: KeyPath
    cause: str

    @property
    def key(self) -> str:
        """Such as `procedures[0].steps[1].minutes`."""
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return "".join(parts).removeprefix(".")

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.path else self.cause


def first_of(mistakes: Iterable[Mistake]) -> list[Mistake]:
    """At most `MAX_MISTAKES`, and then a note that there are more. The rest are never computed."""
    found = list(islice(mistakes, MAX_MISTAKES + 1))
    if len(found) > MAX_MISTAKES:
        found[-1] = Mistake((), f"there are more mistakes than the {MAX_MISTAKES} listed")
    return found


def mistakes_in(error: ValidationError, model: type[BaseModel]) -> list[Mistake]:
    """Pydantic's findings, less those that only follow from another."""
    details = error.errors(include_url=False)[: 2 * MAX_MISTAKES + 2]  # Half may be dropped.
    misspelt = {
        (*each["loc"][:-1], nearest(str(each["loc"][-1]), _keys_at(model, each["loc"][:-1])))
        for each in details
        if each["type"] == "extra_forbidden"
    }
    parents = {each["loc"][:n] for each in details for n in range(len(each["loc"]))}
    return first_of(
        Mistake(_path(each), _cause(each, model))
        for each in details
        if not (each["type"] == "missing" and each["loc"] in misspelt)
        and not (each["type"] == "too_short" and each["loc"] in parents)
    )


def as_validation_error(title: str, mistakes: Iterable[Mistake]) -> ValidationError:
    """For a validator to raise, so that each mistake keeps its own place."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("mistake", "{cause}", {"cause": cause}), loc=path, input=None
        )
        for path, cause in mistakes
    ]
    return ValidationError.from_exception_data(title, details, hide_input=True)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {each.casefold(): each for each in known}
    folded = name[:200].casefold()
    close = difflib.get_close_matches(folded, by_folded, n=1, cutoff=cutoff)
    # People leave out a unit: `overtime` for `overtime_minutes`.
    close = close or [each for each in by_folded if folded in each.split("_")]
    return by_folded[close[0]] if close else None


def unknown(what: str, name: str, known: Iterable[str], *, lists_all: bool = False) -> str:
    """Says that a name is not known, and what may have been meant."""
    names = list(dict.fromkeys(known))
    cause = f"unknown {what} {shown(name)}"
    if len(names) > _MAX_COMPARED:
        return cause
    if twin := next((each for each in names if _normalised(each) == _normalised(name)), None):
        return f"{cause}; it looks like {twin!r}, but is {name!a} and not {twin!a}"
    if meant := nearest(name, names):
        return f"{cause}; did you mean {meant!r}?"
    if names and (lists_all or len(names) <= _MAX_LISTED):
        return f"{cause}; choose from {', '.join(names)}"
    meant = nearest(name, names, cutoff=0.3)
    return f"{cause}; the nearest is {meant!r}" if meant else cause


def shown(value: Any) -> str:
    """A value as its writer would recognise it, and never a long one."""
    if value is None:
        return "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list | tuple):
        return "keys with values" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= _MAX_SHOWN_LENGTH else f"{text[:_MAX_SHOWN_LENGTH]}..."


def _normalised(name: str) -> str:
    """The same for two names that differ only in how an accent or a space is encoded."""
    return unicodedata.normalize("NFKC", name)


def _path(detail: ErrorDetails) -> KeyPath:
    """Without the marks that pydantic adds for a mapping's key and for each form of `minutes`."""
    loc = detail["loc"]
    return tuple(
        part
        for before, part in zip((None, *loc), loc, strict=False)
        if part != "[key]" and not (before == "minutes" and part in ("[number]", "[map]"))
    )


def _cause(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        keys = _keys_at(model, detail["loc"][:-1])
        return unknown("key", str(detail["loc"][-1]), keys, lists_all=True)
    if kind == "literal_error":
        return f"must be {context['expected']}, not {shown(value)}"
    if kind not in _CAUSES:
        return detail["msg"]
    # A file's numbers come here as text, and quotes round one would mislead.
    is_number = kind.startswith(("greater", "less", "finite"))
    text = shown(value).strip("'") if is_number else shown(value)
    return _CAUSES[kind].format(value=text, **context)


def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for place, part in enumerate(path):
        if part in fields and (inner := _model_in(fields[str(part)].annotation)):
            return _keys_at(inner, path[place + 1 :])
    return [key.replace("mbq", unit) for unit in MBQ_PER_UNIT for key in fields]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
