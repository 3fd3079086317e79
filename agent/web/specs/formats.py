"""A JSON Schema for each file and record. They check shape; `slotwise check` also checks sense."""

from typing import NamedTuple

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode

from agent.web.specs.generator import Schema, definitions
from schemas.blocks import Week
from schemas.events import EVENT_TYPES
from schemas.facility import Facility
from schemas.plan import Plan
from schemas.protocol import Protocol
from schemas.rejection import DeadLetter

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_REF_PREFIX = "#/$defs"


class _FileFormat(NamedTuple):
    title: str
    model: type[BaseModel]
    mode: JsonSchemaMode


_FORMATS = {
    "facility": _FileFormat("Slotwise facility file", Facility, "validation"),
    "protocol": _FileFormat("Slotwise MRI protocol", Protocol, "validation"),
    "blocks": _FileFormat("Slotwise block planning file", Week, "validation"),
    "plan": _FileFormat("Slotwise plan", Plan, "serialization"),
    "dead-letter": _FileFormat("Slotwise dead letter", DeadLetter, "serialization"),
}


def json_schemas() -> dict[str, Schema]:
    """By the format's name. Each stands alone."""
    parts = event_definitions(_REF_PREFIX)
    found = {"event": _document("Slotwise event", parts.pop("Event"), parts)}
    for name, (title, model, mode) in _FORMATS.items():
        parts = definitions([model], mode, _REF_PREFIX)
        found[name] = _document(title, parts.pop(model.__name__), parts)
    return found


def event_definitions(ref_prefix: str) -> dict[str, Schema]:
    """`Event`, and all that it uses."""
    models = list(EVENT_TYPES.values())
    event = {
        "description": (
            "Something that happened on a floor. Unknown fields are ignored. "
            "A time without an offset is in the facility's time zone."
        ),
        "oneOf": [{"$ref": f"{ref_prefix}/{model.__name__}"} for model in models],
    }
    return {"Event": event, **definitions(models, "validation", ref_prefix)}


def _document(title: str, root: Schema, parts: dict[str, Schema]) -> Schema:
    head = {"$schema": _DIALECT, "title": title}
    return head | root | head | ({"$defs": parts} if parts else {})
