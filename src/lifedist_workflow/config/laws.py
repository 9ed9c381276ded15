"""Laws that are written in YAML."""

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lifedist.distributions import registry
from lifedist.distributions.formula_law import FormulaLaw, formula_law
from lifedist_engine.formulas.parser import Formula, spelled_out
from lifedist_engine.parameter import Parameter
from lifedist_workflow.config.document import Document, Keys
from lifedist_workflow.config.fields import (
    InnerError,
    Many,
    Model,
    Number,
    at,
    items_of_file,
    one_of,
    validate,
)

_INFINITIES = ("inf", ".inf", "infinity", "∞")
_RESERVED_NAMES = ("x", "loglik", "status", "iterations", "message")
# The names of a formula's own variable. Papers call the argument of a quantile function q, u or p.
_VARIABLES = {"cdf": ["x"], "sf": ["x"], "pdf": ["x"], "ppf": ["q", "u", "p"]}


def _plain_infinity(value: Any) -> Any:
    """Write any spelling of infinity as inf, and leave other values as they are."""
    text = str(value).strip().lower().replace("−", "-")
    unsigned = text.lstrip("+-")
    if unsigned not in _INFINITIES:
        return value
    sign = text.removesuffix(unsigned)
    return f"{sign}inf"


def _number(value: Any) -> float:
    formula = Formula(str(_plain_infinity(value)))
    formula.check([])
    return float(formula.evaluate({}))


DomainEnd = Annotated[float, BeforeValidator(_number)]


class LawParameter(Model):
    """A parameter, which is positive unless `low` and `high` say otherwise."""

    shorthand: ClassVar[str | None] = "name"
    name: str
    """The parameter's name, as the formulas write it."""
    low: DomainEnd = 0.0
    """The lower end of the parameter's domain. Write -inf for a parameter that may be any real number."""
    high: DomainEnd = math.inf
    """The upper end of the parameter's domain."""
    closed: Annotated[Literal["low", "high", "both"], one_of("end", "low", "high", "both")] | None = None
    """Which ends belong to the parameter's domain. By default neither does."""
    default: Number | None = None
    """The value that the parameter takes where a study gives none."""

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
    """The name by which studies and applications refer to the law."""
    parameters: Annotated[Many[LawParameter], Field(min_length=1, max_length=12)]
    """The law's parameters. Each is a name, or a mapping that also gives its domain."""
    cdf: str | None = None
    """The distribution function, as a formula in x and the parameters. Give either this or `sf`."""
    sf: str | None = None
    """The survival function, as a formula in x and the parameters. Give either this or `cdf`."""
    pdf: str | None = None
    """The density, as a formula in x. It is only checked; fits use the derivative of `cdf` or `sf`."""
    ppf: str | None = None
    """The quantile function, as a formula in q. It is only checked against `cdf` or `sf`."""
    support: tuple[Annotated[str, BeforeValidator(_plain_infinity)], ...] = ("0", "inf")
    """The lowest and the highest value of x, each a number or a formula in the parameters."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cdf is None) == (self.sf is None):
            raise ValueError("give either `cdf` or `sf`")
        if len(self.support) != 2:
            raise InnerError(("support",), "give the lowest and the highest value, as in [0, inf]")
        self._check_parameters()
        self._check_formulas()
        return self

    def _check_parameters(self) -> None:
        spellings = [spelled_out(parameter.name) for parameter in self.parameters]
        for i, parameter in enumerate(self.parameters):
            with at("parameters", i):
                parameter.parameter()  # raises if the domain or the default is invalid
                if parameter.name in _RESERVED_NAMES or hasattr(FormulaLaw, parameter.name):
                    raise ValueError(
                        f"the name {parameter.name!r} is in use; call the parameter something else"
                    )
                if spellings.count(spellings[i]) > 1:
                    raise ValueError(f"two parameters are named {spellings[i]}")

    def _check_formulas(self) -> None:
        names = [parameter.name for parameter in self.parameters]
        places: dict[str, Keys] = {"low": ("support", 0), "high": ("support", 1)}
        formulas = {}
        for key, text in self._texts().items():
            with at(*places.get(key, (key,))):
                formulas[key] = Formula(text)
                formulas[key].check([*names, *_VARIABLES.get(key, [])])
        defining = "sf" if self.cdf is None else "cdf"
        with at(defining):
            if not formulas[defining].uses("x"):
                raise ValueError("the formula must be a function of x")
            for name in names:
                if not any(formulas[key].uses(name) for key in (defining, "low", "high")):
                    raise ValueError(f"the parameter {name} is not in the formula")

    def _texts(self) -> dict[str, str]:
        """The formulas that are given. The defining one and the ends of the support come first."""
        low, high = self.support
        texts = {"cdf": self.cdf, "sf": self.sf, "low": low, "high": high, "pdf": self.pdf, "ppf": self.ppf}
        return {key: text for key, text in texts.items() if text is not None}

    def register(self) -> None:
        parameters = [parameter.parameter() for parameter in self.parameters]
        registry.register(formula_law(self.name, parameters, self._texts()))


def read_law(document: Document, keys: Keys, item: Any, home: Path) -> LawDefinition:
    """Register the law that is written at `keys` in the document."""
    law = validate(LawDefinition, document, keys, item, home)
    try:
        law.register()
    except ValueError as error:
        raise document.error(keys, str(error)) from None
    return law


def read_law_file(path: Path, home: Path = Path()) -> list[LawDefinition]:
    """Register the laws of a file that holds a law, a list of laws, or a config with the key `laws`."""
    return [read_law(*written, home) for written in items_of_file("laws", path, home)]
