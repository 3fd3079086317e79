"""The OpenAPI components for the models in `agent.web.responses`."""

from typing import Annotated

from pydantic import WithJsonSchema
from pydantic_core import core_schema

from agent.web import responses
from agent.web.specs.generator import Schema, SchemaGenerator, definitions
from schemas.events import EVENT_TYPES


class _Supposition(responses.JsonBody):
    """An `Event` that may leave out `id`, `facility` and `time`, which is then now."""

    type: Annotated[str, WithJsonSchema({"enum": list(EVENT_TYPES)})]


# Generated clients name their types after these keys, so a key never changes.
_COMPONENTS: dict[str, type[responses.JsonBody]] = {
    "Error": responses.ErrorBody,
    "Result": responses.EventResult,
    "Results": responses.EventResults,
    "Facilities": responses.FacilityList,
    "RowNote": responses.RowNote,
    "Import": responses.ImportSummary,
    "PastExams": responses.PastExamsSummary,
    "Supposition": _Supposition,
    "SignIn": responses.SignIn,
    "Session": responses.SessionStatus,
    "Health": responses.Health,
    "Readiness": responses.Readiness,
}
_COMPONENT_NAMES = {model.__name__: name for name, model in _COMPONENTS.items()}


def body_definitions(ref_prefix: str) -> dict[str, Schema]:
    """The schema of each body, by its component name."""
    found = definitions(list(_COMPONENTS.values()), "serialization", ref_prefix, _BodyGenerator)
    return {name: found[name] for name in _COMPONENTS}


class _BodyGenerator(SchemaGenerator):
    """Writes the short forms that the published document uses."""

    def normalize_name(self, name: str) -> str:
        return _COMPONENT_NAMES.get(name) or super().normalize_name(name)

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        found = super().model_schema(schema)
        del found["title"]
        return found

    def list_schema(self, schema: core_schema.ListSchema) -> Schema:
        """An item that is not a component of its own is described in place."""
        found, items = super().list_schema(schema), schema["items_schema"]
        if items["type"] == "model" and items["cls"] not in _COMPONENTS.values():
            found["items"] = self.resolve_ref_schema(found["items"])
        return found

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Schema:
        """An optional field is left out when it has no value, so it is never null."""
        optional = schema["schema"]
        assert optional["type"] == "nullable" and schema["default"] is None
        return self.generate_inner(optional["schema"])

    def nullable_schema(self, schema: core_schema.NullableSchema) -> Schema:
        found = self.generate_inner(schema["schema"])
        return found | {"type": [found["type"], "null"]}

    def literal_schema(self, schema: core_schema.LiteralSchema) -> Schema:
        found = super().literal_schema(schema)
        del found["type"]
        return found
