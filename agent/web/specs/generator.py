"""From our models to JSON Schema, with the spellings that their validators add."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode
from pydantic_core import core_schema

from schemas.values import MBQ_PER_UNIT

Schema = dict[str, Any]

_NULL = {"type": "null"}
_ACTIVITY = {"type": "number", "exclusiveMinimum": 0}
_TIMESTAMP = r"^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d([.,]\d+)?)?([Zz]|[+-]\d\d(:?[0-5]\d)?)?$"
_BOUNDS = {
    "ge": ("minimum", max),
    "gt": ("exclusiveMinimum", max),
    "le": ("maximum", min),
    "lt": ("exclusiveMaximum", min),
}


def definitions(
    models: Sequence[type[BaseModel]],
    mode: JsonSchemaMode,
    ref_prefix: str,
    generator_class: "type[SchemaGenerator] | None" = None,
) -> dict[str, Schema]:
    """Each model and all that it uses, by name. They refer to each other under `ref_prefix`."""
    generator = (generator_class or SchemaGenerator)(ref_template=f"{ref_prefix}/{{model}}")
    inputs = [(model, mode, model.__pydantic_core_schema__) for model in models]
    found = generator.generate_definitions(inputs)[1]
    return {name: found[name] for name in sorted(found)}


def _unchanged(schema: Schema) -> Schema:
    return schema


def _timestamp(_: Schema) -> Schema:
    """Not the format `date-time`, which demands an offset."""
    return {"type": "string", "pattern": _TIMESTAMP}


def _event(schema: Schema) -> Schema:
    """Null stands for a field that is left out."""
    schema = _in_any_unit(schema)
    for name, field in schema["properties"].items():
        if name not in schema["required"] and _NULL not in field.get("anyOf", ()):
            notes = {key: field.pop(key) for key in ("default", "description") if key in field}
            schema["properties"][name] = {"anyOf": [field, _NULL], **notes}
    return schema


def _in_any_unit(schema: Schema) -> Schema:
    fields = schema["properties"]
    for name in [name for name in fields if "mbq" in name]:
        spellings = [name.replace("mbq", unit) for unit in MBQ_PER_UNIT]
        for other, factor in list(zip(spellings, MBQ_PER_UNIT.values(), strict=True))[1:]:
            about = f"In place of `{name}`; one is {factor:g} MBq."
            fields[other] = {"anyOf": [_ACTIVITY, _NULL], "description": about}
        rules = schema.setdefault("allOf", [])
        rules.append({"not": {"anyOf": [_given(*pair) for pair in combinations(spellings, 2)]}})
        if name in schema["required"]:
            schema["required"].remove(name)
            rules.append({"anyOf": [_given(each) for each in spellings]})
    return schema


def _given(*names: str) -> Schema:
    return {"required": list(names), "properties": {name: {"type": "number"} for name in names}}


# What each validator that runs before pydantic's own checks lets in, by its function's name.
_WIDENED: dict[str, Callable[[Schema], Schema]] = {
    "whole_number_as_text": lambda text: text | {"type": ["string", "integer"]},
    "read_timestamp": _timestamp,
    "_timestamp_or_empty": _unchanged,
    "read_date": _unchanged,
    "_tidy": _event,
    "_convert_units": _in_any_unit,
    "_true_or_false": lambda _: {"enum": [True, False, "yes", "no"]},
    "_graded_alike": lambda grades: {
        "anyOf": [grades, {"type": "array", "items": {"type": "string"}, "minItems": 1}]
    },
    "_every_day": lambda by_day: {"anyOf": [by_day, by_day["additionalProperties"]]},
    "_known_sender": _unchanged,
    "_not_a_boolean": _unchanged,
    "_clock_time": _unchanged,
    "_lists_of_names": _unchanged,
    "_find_every_mistake": _unchanged,
}


class SchemaGenerator(GenerateJsonSchema):
    """Pydantic's generator, corrected to describe what our models really accept and write."""

    def generate_inner(self, schema: Any) -> Schema:
        """After a validator, pydantic writes a bound as `ge` or `le`, which is not JSON Schema."""
        found = super().generate_inner(schema)
        for name, (keyword, tighter) in _BOUNDS.items():
            if name in found:
                bound = found.pop(name)
                found[keyword] = tighter(bound, found.get(keyword, bound))
        return found

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Schema:
        return self._widen(schema, super().function_before_schema(schema))

    def function_wrap_schema(self, schema: core_schema.WrapValidatorFunctionSchema) -> Schema:
        return self._widen(schema, super().function_wrap_schema(schema))

    def _widen(self, schema: Any, found: Schema) -> Schema:
        name = schema["function"]["function"].__name__
        if name not in _WIDENED:
            raise LookupError(f"say in {__name__}._WIDENED what the validator {name} lets in")
        return _WIDENED[name](found) if self.mode == "validation" else found

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Schema:
        """An empty default stands for "left out", which need not mean the same as empty."""
        found = super().default_schema(schema)
        if self.mode == "serialization" or found.get("default", 0) in (None, "", []):
            found.pop("default", None)
        return found

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        found = super().model_schema(schema)
        if self.mode == "serialization":  # A later release may add fields.
            found.pop("additionalProperties", None)
        return found

    def field_is_required(self, field: Any, total: bool) -> bool:
        """In what we write, only a field without a value, or an optional list, is left out."""
        if self.mode == "serialization":
            may_be_left_out = field.get("serialization_exclude_if") is not None
            return not may_be_left_out and field["schema"].get("default", ...) is not None
        return super().field_is_required(field, total)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value
