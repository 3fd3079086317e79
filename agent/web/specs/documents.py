"""Every description, as the text of its file."""

import json
from typing import Any

from agent.web.specs.asyncapi import asyncapi
from agent.web.specs.formats import json_schemas
from agent.web.specs.openapi import openapi

_WIDTH = 100


def documents() -> dict[str, str]:
    found = {f"{name}.schema.json": schema for name, schema in json_schemas().items()}
    found |= {"asyncapi.json": asyncapi(), "openapi.json": openapi()}
    return {name: format_json(document) + "\n" for name, document in found.items()}


def format_json(value: Any, indent: str = "", taken: int = 0) -> str:
    """What fits on a line stays on one, so that the files can be read."""
    flat = json.dumps(value, ensure_ascii=False)
    if len(indent) + taken + len(flat) < _WIDTH or not isinstance(value, dict | list) or not value:
        return flat
    inner = indent + "  "
    if isinstance(value, list):
        return (
            "[\n" + ",\n".join(inner + format_json(each, inner) for each in value) + f"\n{indent}]"
        )
    heads = {f"{json.dumps(key)}: ": each for key, each in value.items()}
    rows = (inner + head + format_json(each, inner, len(head)) for head, each in heads.items())
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
