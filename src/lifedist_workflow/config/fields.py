"""The kinds of value in a config, as people type them."""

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
    ValidationInfo,
    model_validator,
)

from lifedist_engine.names import choose
from lifedist_engine.sources import ROOT
from lifedist_workflow.config.document import Keys, Quoted
from lifedist_workflow.datafiles.text import ascii_digits

SHIPPED = "lifedist:"
SHIPPED_FOLDER = ROOT / "lifedist" / "data"
Item = TypeVar("Item")


class InnerError(ValueError):
    """A fault at `keys` below the value that is being validated."""

    def __init__(self, keys: Keys, message: str) -> None:
        super().__init__(message)
        self.keys = keys


@contextmanager
def at(*keys: str | int) -> Iterator[None]:
    """Place the ValueErrors of a block at these keys."""
    try:
        yield
    except ValueError as error:
        raise InnerError((*keys, *getattr(error, "keys", ())), str(error)) from None


def _decimal(value: Any) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a number, not {'nothing' if value is None else f'{value!r:.60}'}")
    text = ascii_digits(str(value)).strip()
    try:
        number = Decimal(text)
    except InvalidOperation:
        hint = "; write decimals with a point, thousands with _, and lists in [ ]" * ("," in text)
        raise ValueError(f"expected a number, not {value!r:.60}{hint}") from None
    if not (number.is_finite() and math.isfinite(number)):
        raise ValueError(f"expected a finite number, not {value!r:.60}")
    return number


def _whole(value: Any) -> int:
    number = _decimal(value)
    if number != number.to_integral_value() or re.fullmatch(r"[1-9]\d{0,2}\.000", str(value)):
        raise ValueError(f"expected a whole number, not {value}; write thousands as 10000 or 10_000")
    return int(number)


def as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def typed(value: Any) -> Any:
    """A value of no declared type, with its unquoted numbers and truth values converted."""
    if isinstance(value, Mapping):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if not isinstance(value, str) or isinstance(value, Quoted):
        return str(value) if isinstance(value, str) else value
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
    """The file as found from the first folder that has it, or else as it would be from the first."""
    if name.startswith(SHIPPED):
        shipped = [path.name for path in sorted(SHIPPED_FOLDER.glob("*.csv"))]
        return SHIPPED_FOLDER / choose("shipped file", name.removeprefix(SHIPPED), shipped)
    candidates = [folder / Path(name).expanduser() for folder in folders]
    return next((path for path in candidates if path.is_file()), candidates[0])


def _located(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str):
        raise ValueError(f"expected the name of a file, not {value!r:.60}")
    return find_file(value, (info.context or {}).get("folders", [Path()]))


def _as_written(path: Path) -> str:
    return SHIPPED + path.name if path.parent == SHIPPED_FOLDER else str(path)


Number = Annotated[float, BeforeValidator(lambda value: float(_decimal(value)) + 0.0)]
Whole = Annotated[int, BeforeValidator(_whole)]
Label = Annotated[str, AfterValidator(_label)]
FileName = Annotated[Label, AfterValidator(_file_name)]
File = Annotated[Path, BeforeValidator(_located), PlainSerializer(_as_written)]
Many = Annotated[list[Item], BeforeValidator(as_list)]


class Model(BaseModel):
    """Keys in any letter case, and none that is unknown. A key without a value takes its default."""

    model_config = ConfigDict(
        extra="forbid",
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    # The key that plain text stands for, where text may replace the mapping.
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
