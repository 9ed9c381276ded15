"""The JSON Schema that editors use. The models decide what is valid; this only describes them."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from lifedist_workflow.config.application import Application
from lifedist_workflow.config.laws import LawDefinition
from lifedist_workflow.config.loading import Settings
from lifedist_workflow.config.study import Study


class _WithShortForms(GenerateJsonSchema):
    """A generator that also allows one value in place of a list, and text in place of a mapping."""

    def list_schema(self, schema: Any) -> dict[str, Any]:
        listed = super().list_schema(schema)
        return {"anyOf": [listed, listed["items"]]}

    def model_schema(self, schema: Any) -> dict[str, Any]:
        mapping = super().model_schema(schema)
        return {"anyOf": [mapping, {"type": "string"}]} if schema["cls"].shorthand else mapping

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    """One schema for all four kinds of file: a config, a study, an application and a law."""
    models = (Settings, Study, Application, LawDefinition)
    references, schema = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_WithShortForms
    )
    # Settings leaves these lists untyped, because each item may be the name of a file.
    for key, model in (("studies", Study), ("applications", Application), ("laws", LawDefinition)):
        item = {"anyOf": [{"type": "string"}, references[model, "validation"]]}
        schema["$defs"]["Settings"]["properties"][key]["anyOf"] = [{"type": "array", "items": item}, item]
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "lifedist",
        "anyOf": [*references.values()],
        **schema,
    }
