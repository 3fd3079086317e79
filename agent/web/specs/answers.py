"""The bodies of the routes that no model describes."""

from agent.web.specs.generator import Schema
from schemas.events import EVENT_TYPES

TEXT = {"type": "string"}
_COUNT = {"type": "integer", "minimum": 0}


def ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _object(required: dict[str, Schema], **optional: Schema) -> Schema:
    return {"type": "object", "properties": required | optional, "required": list(required)}


def _about(schema: Schema, description: str) -> Schema:
    return schema | {"description": description}


_STATUS = {"enum": ["accepted", "duplicate", "held", "rejected", "queued"]}
_FACILITY = {
    "id": TEXT,
    "version": _about({"type": ["integer", "null"]}, "Null until there is a plan."),
    "plan": _about(TEXT, "The path of its latest plan."),
}

ANSWERS = {
    "Error": _object(
        {"error": _about(TEXT, "A short code."), "detail": _about(TEXT, "For a person.")},
        results=_about(array(ref("Result")), "Where events were at fault."),
        rows=_about(array(ref("RowNote")), "Where rows of a file were at fault."),
    ),
    "Result": _object(
        {
            "id": {"type": ["string", "null"]},
            "status": _about(_STATUS, "`queued` is durable, with an outcome not yet known."),
        },
        reason=_about(TEXT, "A short code for why it was rejected."),
        detail=TEXT,
    ),
    "Results": _object({"results": _about(array(ref("Result")), "One for each event, in order.")}),
    "Facilities": _object({"facilities": array(_object(_FACILITY))}),
    "RowNote": _object({"row": {"type": ["integer", "null"]}, "detail": TEXT}),
    "Import": _object(
        {
            "facility": TEXT,
            "dry_run": {"type": "boolean"},
            "bookings": _about(_COUNT, "The sum of `added`, `changed` and `unchanged`."),
            "added": _COUNT,
            "changed": _COUNT,
            "unchanged": _COUNT,
            "notes": array(ref("RowNote")),
        }
    ),
    "Supposition": _about(
        _object({"type": {"enum": list(EVENT_TYPES)}}),
        "An `Event` that may leave out `id`, `facility` and `time`, which is then now.",
    ),
    "SignIn": _object({"token": TEXT}),
    "Session": _object(
        {
            "role": {"enum": ["viewer", "operator"]},
            "sign_in": _about({"type": "boolean"}, "Whether this service has tokens."),
        }
    ),
    "Health": _object({"status": {"const": "ok"}}),
    "Readiness": _object(
        {"status": {"enum": ["ready", "degraded"]}},
        failed=_about(
            {"type": "object", "additionalProperties": TEXT},
            "Why each failed facility is not planned. Only for a caller who may read plans.",
        ),
    ),
}
