"""From the bytes of one record to an event, or to the reason why not."""

import json
from typing import Any

import pydantic_core
from pydantic import ValidationError

from schemas.events import EVENT_TYPES, Event
from schemas.mistakes import mistakes_in, shown, unknown
from schemas.rejection import Rejection
from schemas.values import MBQ_PER_UNIT

MAX_EVENT_BYTES = 1_000_000
"""With its key and headers, an event fits a Kafka broker's default limit."""
MAX_NESTING = 200
"""The JSON parser's own limit."""
_MAX_CAUSES = 50
_KNOWN_FIELDS = frozenset(MBQ_PER_UNIT).union(
    field.alias or name
    for model in EVENT_TYPES.values()
    for name, field in model.model_fields.items()
)


def parse_json(payload: bytes | str | None) -> Any:
    if payload is None:
        raise Rejection("null_value", "the record has no value")
    payload = _as_bytes(payload)
    try:
        return pydantic_core.from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise Rejection("invalid_json", _json_fault(payload, error)) from None


def _as_bytes(payload: bytes | str) -> bytes:
    return payload.encode(errors="surrogatepass") if isinstance(payload, str) else payload


def _json_fault(payload: bytes, error: ValueError) -> str:
    try:
        payload.decode()
    except UnicodeDecodeError as stray:
        return f"not valid JSON: byte {stray.start + 1} is not UTF-8; save or send it as UTF-8"
    if "recursion limit" in str(error):
        return f"not valid JSON: it is nested over {MAX_NESTING} deep"
    # The record is often one line of a file, where "line 1" would point to another.
    return f"not valid JSON: {error}".replace(" at line 1 column ", " at column ")


def check_size(size: int) -> None:
    if size > MAX_EVENT_BYTES:
        detail = f"the event has {size:,} bytes; the limit is {MAX_EVENT_BYTES:,}"
        raise Rejection("too_large", detail)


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
        causes = [str(mistake) for mistake in mistakes[:_MAX_CAUSES]]
        if len(mistakes) > _MAX_CAUSES:
            causes.append("and more")
        raise Rejection("invalid_event", "; ".join(causes)) from None


def parse_event(payload: bytes | str | None) -> Event:
    if payload is not None:
        check_size(len(_as_bytes(payload)))
    return to_event(parse_json(payload))


def sized_event(data: Any) -> Event:
    """As `to_event`, for an item of a JSON body. It is measured first, which is the quicker."""
    check_size(len(pydantic_core.to_json(data)))
    return to_event(data)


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
