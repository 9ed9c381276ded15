"""The JSON Schema that editors use. The models decide what is valid; this only describes them."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from lifedist_workflow.config.application import Application
from lifedist_workflow.config.laws import LawDefinition
from lifedist_workflow.config.loading import Settings
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import StudyTable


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
    """One schema for all kinds of file: a config, a study, an application, laws and tables."""
    models = (Settings, Study, Application, LawDefinition, StudyTable)
    references, schema = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_WithShortForms
    )
    # Each item of these lists may be the name of a file.
    for owner, key, model in (
        ("Settings", "studies", Study),
        ("Settings", "applications", Application),
        ("Settings", "laws", LawDefinition),
        ("Study", "tables", StudyTable),
    ):
        item = {"anyOf": [{"type": "string"}, references[model, "validation"]]}
        schema["$defs"][owner]["properties"][key]["anyOf"] = [{"type": "array", "items": item}, item]
    listed = [{"type": "array", "items": references[m, "validation"]} for m in (LawDefinition, StudyTable)]
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "lifedist",
        "anyOf": [*references.values(), *listed],
        **schema,
    }
