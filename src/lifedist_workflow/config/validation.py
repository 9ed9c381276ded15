"""From a document's data to a model, with every fault shown at its place."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from lifedist_workflow.config.document import ConfigError, Document, Keys
from lifedist_workflow.config.fields import Model

Validated = TypeVar("Validated", bound=Model)


def folders(document: Document, home: Path) -> list[Path]:
    """Where a relative path in the document is looked for."""
    return [Path(), Path(document.source).parent, home]


def validate(model: type[Validated], document: Document, keys: Keys, data: Any, home: Path) -> Validated:
    try:
        return model.model_validate(data, context={"folders": folders(document, home)})
    except ValidationError as invalid:
        messages = []
        for error in invalid.errors()[:10]:
            cause = error.get("ctx", {}).get("error")
            if cause is not None:
                message = str(cause)
            elif error["type"] == "missing":
                message = "this key is required"
            else:
                message = f"{error['msg'].replace('Input', 'the value')}, not {error['input']!r:.60}"
            messages.append(str(document.error((*keys, *error["loc"], *getattr(cause, "keys", ())), message)))
        raise ConfigError("\n".join(messages)) from None
