"""Laws that are written in YAML."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lifedist.distributions import registry
from lifedist.distributions.formula_law import FormulaLaw, formula_law
from lifedist_engine.formulas.parser import Formula, spelled_out
from lifedist_engine.parameter import Parameter
from lifedist_workflow.config.document import Document, Keys, read_yaml
from lifedist_workflow.config.fields import InnerError, Many, Model, Number, at, find_file
from lifedist_workflow.config.grid import one_of
from lifedist_workflow.config.validation import folders, validate

_INFINITIES = ("inf", ".inf", "infinity", "∞")
_TAKEN = ("x", "loglik", "status", "iterations", "message")
# The names of a formula's own variable. Papers call the argument of a quantile function q, u or p.
_VARIABLES = {"cdf": ["x"], "sf": ["x"], "pdf": ["x"], "ppf": ["q", "u", "p"]}


def _plain_infinity(value: Any) -> Any:
    text = str(value).strip().lower().replace("−", "-")
    return text.removesuffix(text.lstrip("+-")) + "inf" if text.lstrip("+-") in _INFINITIES else value


def _number(value: Any) -> float:
    formula = Formula(str(_plain_infinity(value)))
    formula.check([])
    return float(formula.evaluate({}))


End = Annotated[float, BeforeValidator(_number)]


class LawParameter(Model):
    """A parameter, which is positive unless `low` and `high` say otherwise."""

    shorthand: ClassVar[str | None] = "name"
    name: str
    low: End = 0.0
    high: End = math.inf
    closed: Annotated[Literal["low", "high", "both"], one_of("end", "low", "high", "both")] | None = None
    """The end that belongs to the domain."""
    default: Number | None = None
    """Its value where a study gives none."""

    def parameter(self) -> Parameter:
        found = Parameter(self.name, self.low, self.high, self.closed, default=self.default)
        if not all(map(math.isfinite, found.edges)):
            raise ValueError(
                f"an infinite end of {self.name} cannot be closed; give `{self.closed}` a number"
            )
        if self.default is not None:
            found.check(self.default)
        return found


class LawDefinition(Model):
    """A law, by the formula of its distribution function or of its survival function."""

    name: str
    parameters: Annotated[Many[LawParameter], Field(min_length=1, max_length=12)]
    cdf: str | None = None
    sf: str | None = None
    pdf: str | None = None
    """Checked against the derivative of the distribution function, which is what is used."""
    ppf: str | None = None
    """The quantile as a formula in q. It is only checked."""
    support: tuple[Annotated[str, BeforeValidator(_plain_infinity)], ...] = ("0", "inf")
    """The lowest and the highest value, as numbers or formulas in the parameters."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [parameter.name for parameter in self.parameters]
        if (self.cdf is None) == (self.sf is None):
            raise ValueError("give either `cdf` or `sf`")
        if len(self.support) != 2:
            raise InnerError(("support",), "give the lowest and the highest value, as in [0, inf]")
        spellings = [spelled_out(name) for name in names]
        for i, parameter in enumerate(self.parameters):
            with at("parameters", i):
                parameter.parameter()
                if parameter.name in _TAKEN or hasattr(FormulaLaw, parameter.name):
                    raise ValueError(
                        f"the name {parameter.name!r} is in use; call the parameter something else"
                    )
                if spellings.count(spellings[i]) > 1:
                    raise ValueError(f"two parameters are named {spellings[i]}")
        formulas = []
        for key, text in self._texts().items():
            with at(*([key] if key in _VARIABLES else ["support", int(key == "high")])):
                formulas.append(Formula(text))
                formulas[-1].check([*names, *_VARIABLES.get(key, [])])
        with at("cdf" if self.cdf else "sf"):
            if not formulas[0].uses("x"):
                raise ValueError("the formula must be a function of x")
            if unused := [name for name in names if not any(f.uses(name) for f in formulas[:3])]:
                raise ValueError(f"the parameter {unused[0]} is not in the formula")
        return self

    def _texts(self) -> dict[str, str]:
        """The defining formula and the support come first."""
        texts = {"cdf": self.cdf, "sf": self.sf, "low": self.support[0], "high": self.support[1]}
        return {
            key: text
            for key, text in (texts | {"pdf": self.pdf, "ppf": self.ppf}).items()
            if text is not None
        }

    def register(self) -> None:
        parameters = [parameter.parameter() for parameter in self.parameters]
        registry.register(formula_law(self.name, parameters, self._texts()))


def read_laws(
    document: Document, keys: Keys, items: Any, home: Path, depth: int = 0
) -> Iterator[LawDefinition]:
    """Register the laws of `items`: a mapping, a file's name, or a list of those."""
    if isinstance(items, list):
        for i, item in enumerate(items):
            yield from read_laws(document, (*keys, i), item, home, depth)
    elif isinstance(items, str) and depth < 3:
        path = find_file(items, folders(document, home))
        if not path.is_file():
            raise document.error(keys, f"no such file: {items}")
        yield from read_law_file(path, home, depth + 1)
    else:
        law = validate(LawDefinition, document, keys, items, home)
        try:
            law.register()
        except ValueError as error:
            raise document.error(keys, str(error)) from None
        yield law


def read_law_file(path: Path, home: Path = Path(), depth: int = 1) -> list[LawDefinition]:
    """The file holds a law, a list of laws, or a config with the key `laws`."""
    document = read_yaml(path)
    by_key = {key.lower(): v for key, v in document.data.items()} if isinstance(document.data, dict) else {}
    keys, items = (("laws",), by_key["laws"]) if "laws" in by_key else ((), document.data)
    return list(read_laws(document, keys, items, home, depth))
