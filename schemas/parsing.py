"""From the bytes of one record to an event, or to the reason why not."""

import json
from typing import Any

import pydantic_core
from pydantic import ValidationError

from schemas.events import EVENT_TYPES, Event
from schemas.mistakes import mistakes_in, shown, unknown
from schemas.rejection import Rejection
from schemas.values import MBQ_PER_UNIT

_MOST_CAUSES = 50
_KNOWN_FIELDS = frozenset(MBQ_PER_UNIT).union(
    field.alias or name
    for model in EVENT_TYPES.values()
    for name, field in model.model_fields.items()
)


def parse_json(payload: bytes | str | None) -> Any:
    if payload is None:
        raise Rejection("null_value", "the record has no value")
    if isinstance(payload, str):
        payload = payload.encode(errors="surrogatepass")
    try:
        return pydantic_core.from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise Rejection("invalid_json", _json_fault(payload, error)) from None


def _json_fault(payload: bytes, error: ValueError) -> str:
    try:
        payload.decode()
    except UnicodeDecodeError as stray:
        return f"not valid JSON: byte {stray.start + 1} is not UTF-8; save or send it as UTF-8"
    # The record is often one line of a file, where "line 1" would point to another.
    return f"not valid JSON: {error}".replace(" at line 1 column ", " at column ")


def to_event(data: Any) -> Event:
    if data is None:
        raise Rejection("null_value", "an event is a JSON object, not null")
    if not isinstance(data, dict):
        raise Rejection("invalid_event", f"an event is a JSON object, not {shown(data)}")
    kind = data.get("type")
    if not isinstance(kind, str):
        raise Rejection("invalid_event", "type: is required, as text")
    if kind not in EVENT_TYPES:
        raise Rejection("unknown_type", unknown("event type", kind, EVENT_TYPES))
    try:
        return EVENT_TYPES[kind].model_validate(data)
    except ValidationError as error:
        mistakes = mistakes_in(error, EVENT_TYPES[kind])
        causes = [str(mistake) for mistake in mistakes[:_MOST_CAUSES]]
        if len(mistakes) > _MOST_CAUSES:
            causes.append(f"and {len(mistakes) - _MOST_CAUSES} more")
        raise Rejection("invalid_event", "; ".join(causes)) from None


def parse_event(payload: bytes | str | None) -> Event:
    return to_event(parse_json(payload))


def event_json(event: Event) -> str:
    """The form in which an event is stored and forwarded."""
    return event.model_dump_json(exclude_none=True)


def payload_to_keep(payload: bytes | None) -> str | None:
    """A rejected record as text. Unknown fields are left out, since they may name a patient."""
    if payload is None:
        return None
    try:
        data = parse_json(payload)
    except Rejection:
        data = None
    if isinstance(data, dict) and not data.keys() <= _KNOWN_FIELDS:
        return json.dumps({key: value for key, value in data.items() if key in _KNOWN_FIELDS})
    return payload.decode(errors="backslashreplace")
