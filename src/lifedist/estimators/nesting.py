"""How a sub-model's parameters sit among those of the law that contains it."""

from collections.abc import Iterable, Mapping

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist_engine.family import Nesting
from lifedist_engine.parameter import Parameter


def nestings(outer: type[Law]) -> list[Nesting]:
    """The sub-models that `outer` declares."""
    return [_nest(outer, registry.family(name), held) for name, held in outer.submodels.items()]


def _nest(outer: type[Law], inner: type[Law], held: Mapping[str, float]) -> Nesting:
    """Parameters are paired by name, and the rest in order: shapes with shapes, rates with scales."""
    free = [p for p in outer.parameters if p.name not in held]
    links = {p.name: (p.name, 1.0) for p in free if p.name in inner.names()}
    outer_rest = _shapes_first(p for p in free if p.name not in links)
    inner_rest = _shapes_first(p for p in inner.parameters if p.name not in links)
    if len(outer_rest) != len(inner_rest):
        raise ValueError(f"{outer.name} with {dict(held)} does not have the parameters of {inner.name}")
    for p, partner in zip(outer_rest, inner_rest, strict=True):
        power = p.unit_power / partner.unit_power if p.unit_power and partner.unit_power else 1.0
        links[p.name] = (partner.name, power)
    return Nesting(inner, held, links)


def _shapes_first(parameters: Iterable[Parameter]) -> list[Parameter]:
    return sorted(parameters, key=lambda p: bool(p.unit_power))


def tested_values(
    null: type[Law], null_fixed: Mapping[str, float], full: type[Law], full_fixed: Mapping[str, float]
) -> dict[str, float]:
    """The values of the full model's free parameters that give the null model."""
    held = _as_values_of(full, null, null_fixed) or {}
    tested = {name: value for name, value in held.items() if name not in full_fixed}
    if not tested or any(held.get(name) != value for name, value in full_fixed.items()):
        raise ValueError(
            f"{_label(null, null_fixed)} is not nested in {_label(full, full_fixed)} by name: the null model "
            f"comes first, and is {full.name} with more parameters fixed or a sub-model of it"
        )
    return tested


def _as_values_of(outer: type[Law], inner: type[Law], fixed: Mapping[str, float]) -> dict[str, float] | None:
    """The values that make `outer` into `inner` with `fixed`, through any chain of sub-models."""
    if outer.name == inner.name:
        return dict(fixed)
    for nesting in nestings(outer):
        values = _as_values_of(nesting.inner, inner, fixed)
        if values is not None:
            return nesting.outwards(values)
    return None


def _label(family: type[Law], fixed: Mapping[str, float]) -> str:
    held = ", ".join(f"{name} = {value:g}" for name, value in fixed.items())
    return f"{family.name} ({held})" if held else family.name
