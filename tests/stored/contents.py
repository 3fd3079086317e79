"""What a state or a facility holds, as plain data that owes nothing to the stored formats."""

import dataclasses
from datetime import date
from typing import get_args, get_type_hints

from pydantic import BaseModel


def plain(value):
    """With every field, so that a changed default shows."""
    if names := _defaults(type(value)):
        return {name: plain(getattr(value, name)) for name in names}
    match value:
        case dict():  # As pairs, since the order counts.
            return [[plain(key), plain(each)] for key, each in value.items()]
        case list() | tuple():
            return [plain(each) for each in value]
        case frozenset():
            return sorted(map(plain, value))
        case bytes():
            return value.hex()
        case date():
            return value.isoformat()
    return value


def losses(then, now, path=""):
    """Where `now` lacks or has changed something of `then`. It may have gained fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, each in then.items():
            yield from losses(each, now.get(key, ...), f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for place, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from losses(old, new, f"{path}[{place}]")
    elif then != now:
        yield f"{path} was {then!r}, and is {'gone' if now is ... else repr(now)}"


def fields_within(kind):
    """`Type.field`, for all that a value of this type may hold."""
    if names := _defaults(kind):
        hints = get_type_hints(kind)
        own = {f"{kind.__name__}.{name}" for name in names}
        return own.union(*(fields_within(hints[name]) for name in names))
    return set().union(*map(fields_within, get_args(kind)))


def fields_in_use(value):
    """Those of them that are somewhere not at their default."""
    used = set()
    for name, default in _defaults(type(value)).items():
        if (part := getattr(value, name)) != default:
            used |= {f"{type(value).__name__}.{name}", *fields_in_use(part)}
    if isinstance(value, dict | list | tuple):
        used.update(*map(fields_in_use, value.values() if isinstance(value, dict) else value))
    return used


def _defaults(kind):
    """By field; empty unless it is a model or a dataclass."""
    if not isinstance(kind, type):
        return {}
    if issubclass(kind, BaseModel):
        fields = kind.model_fields.items()
        return {name: field.get_default(call_default_factory=True) for name, field in fields}
    if not dataclasses.is_dataclass(kind):
        return {}
    return {
        field.name: field.default_factory() if callable(field.default_factory) else field.default
        for field in dataclasses.fields(kind)
        if field.compare
    }
