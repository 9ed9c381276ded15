"""The types of a config's values, the base class of its models, and errors that name their place."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from lifedist_engine.names import choose
from lifedist_engine.sources import ROOT
from lifedist_workflow.config.document import ConfigError, Document, Keys, Quoted, read_yaml
from lifedist_workflow.datafiles.text import ascii_digits

SHIPPED = "lifedist:"
SHIPPED_FOLDER = ROOT / "lifedist" / "data"
_MOST_ERRORS_SHOWN = 10
# A file of items may name further files. The limit stops one that names itself.
_MAX_FILE_DEPTH = 3
Item = TypeVar("Item")
Validated = TypeVar("Validated", bound="Model")


class InnerError(ValueError):
    """A fault at `keys` below the value that is being validated."""

    def __init__(self, keys: Keys, message: str) -> None:
        super().__init__(message)
        self.keys = keys


@contextmanager
def at(*keys: str | int) -> Iterator[None]:
    """Report a ValueError that is raised in the block as a fault at these keys."""
    try:
        yield
    except ValueError as error:
        raise InnerError((*keys, *getattr(error, "keys", ())), str(error)) from None


def _decimal(value: Any) -> Decimal:
    if value is None:
        raise ValueError("expected a number, not nothing")
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a number, not {value!r:.60}")
    text = ascii_digits(str(value)).strip()
    try:
        number = Decimal(text)
    except InvalidOperation:
        message = f"expected a number, not {value!r:.60}"
        if "," in text:
            message += "; write decimals with a point, thousands with _, and lists in [ ]"
        raise ValueError(message) from None
    if not (number.is_finite() and math.isfinite(number)):
        raise ValueError(f"expected a finite number, not {value!r:.60}")
    return number


def _float(value: Any) -> float:
    # Adding zero turns -0.0 into 0.0, so that both give the same scenario.
    return float(_decimal(value)) + 0.0


def _whole(value: Any) -> int:
    number = _decimal(value)
    # In many countries 10.000 means ten thousand.
    if number != number.to_integral_value() or re.fullmatch(r"[1-9]\d{0,2}\.000", str(value)):
        raise ValueError(f"expected a whole number, not {value}; write thousands as 10000 or 10_000")
    return int(number)


def as_list(value: Any) -> Any:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def one_of(kind: str, *allowed: str) -> BeforeValidator:
    """A validator that takes one of the allowed names, in any letter case. Its errors speak of `kind`."""
    return BeforeValidator(lambda name: choose(kind, name, allowed))


def typed(value: Any) -> Any:
    """A value of no declared type, with its unquoted numbers and truth values converted."""
    if isinstance(value, Mapping):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if isinstance(value, Quoted):
        return str(value)
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false", "yes", "no"):
        return value.lower() in ("true", "yes")
    try:
        number = _decimal(value)
    except ValueError:
        return value
    return int(number) if number == number.to_integral_value() and abs(number) < 2**63 else float(number)


def _label(text: str) -> str:
    if not text or len(text.encode()) > 150 or re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError(f"a name is one line of 1 to 150 bytes, not {text!r:.60}")
    return text


def _file_name(text: str) -> str:
    if re.search(r"[/\\]", text) or text.startswith((".", "~")):
        raise ValueError(
            f"{text!r} names a file inside the results folder: no / or \\ in it, and no . or ~ first"
        )
    return no_placeholders(text)


def no_placeholders(text: str) -> str:
    if re.search(r"[{}]|<[a-z]\w*>", text):
        raise ValueError(f"{text!r} may not hold {{, }} or <word>, which Snakemake would fill in")
    return text


def find_file(name: str, folders: list[Path]) -> Path:
    """The path of the file in the first folder that has it. If none has, its path in the first folder."""
    if name.startswith(SHIPPED):
        shipped = [path.name for path in sorted(SHIPPED_FOLDER.glob("*.csv"))]
        return SHIPPED_FOLDER / choose("shipped file", name.removeprefix(SHIPPED), shipped)
    candidates = [folder / Path(name).expanduser() for folder in folders]
    return next((path for path in candidates if path.is_file()), candidates[0])


def written_items(
    key: str, document: Document, keys: Keys, items: Any, home: Path, depth: int = 0
) -> Iterator[tuple[Document, Keys, Any]]:
    """Each item of a list such as `laws`, with the document and the keys at which it is written.

    An item may name a file, which holds one item, a list of them, or a mapping that has them under `key`.
    """
    if isinstance(items, list):
        for i, item in enumerate(items):
            yield from written_items(key, document, (*keys, i), item, home, depth)
    elif isinstance(items, str):
        path = find_file(items, document.folders(home))
        if not path.is_file():
            raise document.error(keys, f"no such file: {items}")
        if depth == _MAX_FILE_DEPTH:
            raise document.error(keys, f"files of {key} name each other more than {depth} levels deep")
        yield from items_of_file(key, path, home, depth + 1)
    else:
        yield document, keys, items


def items_of_file(key: str, path: Path, home: Path, depth: int = 1) -> Iterator[tuple[Document, Keys, Any]]:
    document = read_yaml(path)
    if isinstance(document.data, dict):
        for name, items in document.data.items():
            if name.lower() == key:
                return written_items(key, document, (key,), items, home, depth)
    return written_items(key, document, (), document.data, home, depth)


def _located(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str):
        raise ValueError(f"expected the name of a file, not {value!r:.60}")
    return find_file(value, (info.context or {}).get("folders", [Path()]))


def _as_written(path: Path) -> str:
    return SHIPPED + path.name if path.parent == SHIPPED_FOLDER else str(path)


Number = Annotated[float, BeforeValidator(_float)]
Whole = Annotated[int, BeforeValidator(_whole)]
Label = Annotated[str, AfterValidator(_label)]
FileName = Annotated[Label, AfterValidator(_file_name)]
File = Annotated[Path, BeforeValidator(_located), PlainSerializer(_as_written)]
# A list, for which a single value may be written.
Many = Annotated[list[Item], BeforeValidator(as_list)]


class Model(BaseModel):
    """A mapping whose keys may be in any letter case. A key without a value takes its default."""

    model_config = ConfigDict(
        extra="forbid",
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    # If this names a key, plain text may be written in place of the mapping, and is that key's value.
    shorthand: ClassVar[str | None] = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if isinstance(value, str) and cls.shorthand:
            return {cls.shorthand: value}
        if not isinstance(value, Mapping):
            raise ValueError(
                f"expected a mapping with keys among {', '.join(cls.model_fields)}, not {value!r:.60}"
            )
        known = {}
        for key, item in value.items():
            with at(str(key)):
                known[choose("key", key, cls.model_fields)] = item
        return {key: item for key, item in known.items() if item is not None}


def validate(model: type[Validated], document: Document, keys: Keys, data: Any, home: Path) -> Validated:
    """Make a model of the data at `keys` in the document, or raise an error with the line of each fault."""
    try:
        return model.model_validate(data, context={"folders": document.folders(home)})
    except ValidationError as invalid:
        messages = []
        for error in invalid.errors()[:_MOST_ERRORS_SHOWN]:
            cause = error.get("ctx", {}).get("error")
            if cause is not None:
                message = str(cause)
            elif error["type"] == "missing":
                message = "this key is required"
            else:
                message = f"{error['msg'].replace('Input', 'the value')}, not {error['input']!r:.60}"
            place = (*keys, *error["loc"], *getattr(cause, "keys", ()))
            messages.append(str(document.error(place, message)))
        raise ConfigError("\n".join(messages)) from None
