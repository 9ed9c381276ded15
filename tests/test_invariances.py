"""What must not change a result, drawn over laws, methods, designs, intervals and losses together.

`INVARIANCES=100 pytest tests/test_invariances.py` draws a hundred times as many cases.
"""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pytest
from scipy import special, stats

import lifedist
from lifedist.distributions import registry
from lifedist.estimators.lookup import methods_of
from lifedist.estimators.samples import as_samples
from lifedist.intervals.of_data import intervals_of
from lifedist_workflow.config.laws import LawDefinition
from lifedist_workflow.config.study import Study

cases = pytest.mark.parametrize("seed", range(4 * int(os.environ.get("INVARIANCES", 1))))

LOCATION = {"name": "m", "low": "-inf"}
TYPED = {
    "lomax": {"parameters": ["a", "s"], "sf": "(1 + x/s)^-a"},
    "frechet": {"parameters": ["a", "s"], "cdf": "exp(-(x/s)^-a)"},
    "gompertz": {"parameters": ["a", "s"], "sf": "exp(-a*(exp(x/s) - 1))"},
    "burr": {"parameters": ["a", "b", "s"], "sf": "(1 + (x/s)^a)^-b"},
    "gumbel": {"parameters": [LOCATION, "s"], "cdf": "exp(-exp((m - x)/s))", "support": ["-inf", "inf"]},
}
TRUTH = {
    "exponential": [2],
    "weibull": [1.5, 2],
    "gamma": [2.5, 1],
    "loglogistic": [3, 2],
    "ge": [2, 1],
    "el": [1, 0.3],
    "gel": [2, 1, 0.3],
    "half_logistic": [1, 2],
    "gamma3": [5, 1, 2],
    "hirose_gamma": [6, 2, 0.3],
    "lomax": [2, 2],
    "frechet": [2, 1],
    "gompertz": [0.3, 2],
    "burr": [2, 1.5, 1],
    "gumbel": [5, 1.5],
}
WITH_LOCATION = {"half_logistic": "mu", "gamma3": "threshold", "hirose_gamma": "mu", "gumbel": "m"}
DESIGNS = ["complete", "complete", "progressive", "time", "random", "inspected", "late"]
LOSSES = ["squared", "absolute", "precautionary", "quadratic", {"entropy": 1}, {"linex": 1}, {"linex": -1}]
TIMES = ("x", "upper", "entry")


@dataclass(frozen=True)
class Case:
    """A sample and a way to fit it. Its times are `origin` + `unit` × those that were drawn."""

    law: str
    data: dict
    method: str
    interval: str
    loss: object
    unit: float = 1.0
    origin: float = 0.0
    bounds: dict | None = None
    estimands: dict = field(default_factory=lambda: {"q": "ppf(0.3)"})

    @property
    def family(self):
        return registry.family(self.law)

    def unit_of(self, name):
        powers = {p.name: p.unit_power for p in self.family.parameters} | {"q": 1, "s": 1, "m": 1}
        return self.unit ** powers[name]

    def as_drawn(self, name, value):
        """A quantity in the unit and from the origin in which the sample was drawn."""
        is_time = name in ("q", WITH_LOCATION.get(self.law))
        return (np.asarray(value) - self.origin * is_time) / self.unit_of(name)

    @property
    def prior(self):
        """Gamma and normal densities, which are the same in every unit."""
        factors = []
        for p, true in zip(self.family.parameters, TRUTH[self.law], strict=True):
            shifted = f"({p.name} - {self.origin})" if p.name == WITH_LOCATION.get(self.law) else p.name
            t = f"({shifted}/{true * self.unit_of(p.name)})"
            factors.append(f"exp(-({t} - 1)^2)" if p.low < 0 else f"{t}^3*exp(-4*{t})")
        return "*".join(factors)

    @cached_property
    def results(self):
        """The fit, and for each quantity its estimate and the ends of its interval."""
        data = {k: self.origin + self.unit * v if k in TIMES else v for k, v in self.data.items()}
        options = {"bounds": self.bounds, "estimands": self.estimands}
        if self.method == "bayes":
            options |= {"prior": self.prior, "loss": self.loss, "interval": self.interval}
        fit = lifedist.fit(self.law, method=self.method, **data, **options)
        ends = fit.intervals
        if self.method != "bayes":
            if fit.status not in ("converged", "boundary"):
                return fit, {}
            ends = intervals_of(fit, kind=self.interval, level=0.9, **data)
        return fit, {
            name: np.array([value, *ends[name]]) for name, value in (fit.params | fit.estimands).items()
        }

    def assert_close(self, name, found, expected):
        """Within a share of the interval's length. Either posterior may lack what is at the edge of trust."""
        finite = expected[np.isfinite(expected)]
        length = np.ptp(finite) if len(finite) > 1 else np.abs(finite).sum()
        shares = [0.002] * 3
        if self.method == "bayes":
            found, expected = (np.where(np.isnan(found + expected), 0, each) for each in (found, expected))
            shares = [0.1 if self.loss == "absolute" else 0.02, 0.1, 0.1]
        close = np.isclose(found, expected, rtol=1e-6, atol=np.multiply(shares, length), equal_nan=True)
        assert close.all(), f"{name}: {found} and not {expected}, for {self}"

    def assert_same(self, other, names=None):
        (fit, ours), (other_fit, theirs) = self.results, other.results
        assert ours.keys() == theirs.keys(), f"{fit.message!r} and {other_fit.message!r}, for {other}"
        for name in ours.keys() & (names or ours.keys()):
            self.assert_close(name, other.as_drawn(name, theirs[name]), ours[name])


def life_test(random, design, x):
    n, limit = len(x), np.quantile(x, 0.8)
    if design == "progressive":
        return {"x": np.sort(x), "removed": random.binomial(2, 0.15, n)}
    if design in ("time", "random"):
        limits = limit if design == "time" else random.permutation(x) + np.std(x)
        return {"x": np.minimum(x, limits), "event": 1.0 * (x <= limits)}
    if design == "inspected":
        is_exact = random.random(n) < 0.5
        return {"x": np.where(is_exact, x, 0.9 * x), "upper": np.where(is_exact, x, 1.1 * x)}
    if design == "late":
        return {"x": x, "entry": x * random.uniform(0.01, 0.6, n)}
    return {"x": x}


def draw(seed, salt, laws=TRUTH, bayes=0.3, takes=lambda method: True):
    """A case, and the generator that drew it. `bayes` is the chance of that method."""
    random = np.random.default_rng([seed, salt])

    def one_of(items):
        return list(items)[random.integers(len(items))]

    law = one_of(laws)
    if law in TYPED:
        LawDefinition.model_validate({"name": law, **TYPED[law]}).register()
    family = registry.family(law)
    x = family.unchecked(*TRUTH[law]).rvs(one_of([15, 30, 80]), random)
    # Under censoring, a profile along a gamma law's threshold can take a minute.
    design = one_of(DESIGNS)
    data = life_test(random, "complete" if law in ("gamma3", "hirose_gamma") else design, x)
    if random.random() < bayes:
        return Case(law, data, "bayes", one_of(["credible", "hpd"]), one_of(LOSSES)), random
    kind = as_samples(family, **(data | {"x": data["x"][None]})).kind
    # A paper's own stopping rule depends on the unit.
    methods = [m for m in methods_of(family).values() if m.takes >= kind and "tolerance" not in m.options]
    methods = [m for m in methods if takes(m) and not m.has_prior]
    method = one_of([m for m in methods if m.maximises_likelihood] if random.random() < 0.6 else methods)
    intervals = ["wald", "log_wald", *["profile"] * 4 * method.maximises_likelihood]
    if set(data) <= {"x", "removed"} and "gamma" not in law and len(TRUTH[law]) < 3:
        intervals.append("bootstrap")
    return Case(law, data, method.name, one_of(intervals), None), random


@cases
def test_a_change_of_unit(seed):
    case, random = draw(seed, 1)
    unit = 10.0 ** random.choice([-6, -2, 3, 7])
    if isinstance(case.loss, dict) and "linex" in case.loss:
        # The constant has the unit of 1/q, and so does not suit a shape.
        case.assert_same(replace(case, unit=unit, loss={"linex": case.loss["linex"] / unit}), ["q"])
    else:
        case.assert_same(replace(case, unit=unit))


@cases
def test_a_change_of_origin(seed):
    case, random = draw(seed, 2, WITH_LOCATION)
    if case.method == "bayes":
        case = replace(case, loss=random.choice(np.array(["squared", "absolute", {"linex": 1}])))
    # The second origin makes one of the times 0, and others negative.
    origin = random.choice([1000.0, -np.sort(case.data.get("entry", case.data["x"]))[5]])
    case.assert_same(replace(case, origin=origin))


@cases
def test_a_bound_that_does_not_bind(seed):
    case, random = draw(seed, 3, takes=lambda method: "bounds" in method.options)
    name = random.choice(case.family.names())
    _, results = case.results
    if name in results:
        # It lies far beyond the interval, and for a posterior beyond all that has any probability.
        side, (value, *ends) = random.choice([-1, 1]), results[name]
        bound = value + side * 1000 * np.nansum(np.abs([1, value, *ends]))
        case = replace(case, interval="wald") if case.interval == "bootstrap" else case
        case.assert_same(replace(case, bounds={name: (bound, None) if side < 0 else (None, bound)}))


@cases
def test_the_order_of_the_rows(seed):
    case, random = draw(seed, 4)
    order = random.permutation(len(case.data["x"]))
    case.assert_same(replace(case, data={key: column[order] for key, column in case.data.items()}))


@cases
def test_counts_are_repeated_rows(seed):
    case, random = draw(seed, 5)
    count = random.integers(1, 4, len(case.data["x"]))
    repeated = {key: np.repeat(column, count) for key, column in case.data.items()}
    counted = case.data | {"count": count}
    if "removed" in counted:
        counted["removed"] = counted["removed"] * count
    replace(case, data=repeated).assert_same(replace(case, data=counted))


@cases
def test_an_estimand_that_is_a_parameter(seed):
    case, random = draw(seed, 6)
    name = random.choice(case.family.names())
    case = replace(case, estimands={"same": name})
    fit, results = case.results
    if results:
        case.assert_close(name, results["same"], results[name])
        assert fit.se["same"] == pytest.approx(fit.se[name], rel=0.05, nan_ok=True) or case.method == "bayes"


@cases
@np.errstate(all="ignore")
def test_a_monotone_function_of_a_parameter(seed):
    case, random = draw(seed, 7, takes=lambda method: method.maximises_likelihood)
    case = replace(case, interval="credible" if case.method == "bayes" else "profile", loss="absolute")
    parameter = random.choice(case.family.parameters)
    functions = {"2 - 3*{}": lambda t: 2 - 3 * t, "{}^3": lambda t: t**3}
    if parameter.low == 0:
        functions |= {"log({})": np.log, "1/{}": np.reciprocal, "{0}/(1 + {0})": lambda t: 1 / (1 + 1 / t)}
    formula = random.choice(list(functions))
    case = replace(case, estimands={"t": formula.format(parameter.name)})
    _, results = case.results
    if results:
        value, *ends = functions[formula](results[parameter.name])
        case.assert_close(formula, results["t"], np.array([value, *np.sort(ends)]))


@cases
def test_the_losses_are_ordered_by_jensens_inequality(seed):
    case, random = draw(seed, 8, bayes=1)
    case, c = replace(case, unit=10.0 ** random.choice([0, 0, 1, 3])), random.choice([0.3, 1, 3])
    for rising in (
        [{"linex": 3 * c}, {"linex": c}, "squared", {"linex": -c}],
        ["quadratic", {"entropy": 1}, {"entropy": 0.2}, "squared", "precautionary", {"entropy": -2 - c}],
    ):
        fits = [replace(case, loss=loss).results[0] for loss in rising]
        for name, sd in fits[0].se.items():
            values = np.array([(fit.params | fit.estimands)[name] for fit in fits])
            assert not (np.diff(values[~np.isnan(values)]) < -0.03 * sd).any(), f"{name}: {values} for {case}"


@cases
def test_a_loss_gives_its_closed_form_or_nothing(seed):
    """Under the prior 1/scale, the posterior of an exponential scale is inverse gamma in any unit."""
    random = np.random.default_rng([seed, 9])
    n, unit, c = random.choice([3, 6, 15, 60]), 10.0 ** random.integers(-2, 5), random.choice([0.1, 0.5, 4])
    x = unit * random.exponential(size=n)
    posterior, z = stats.invgamma(n, scale=x.sum()), 2 * np.sqrt(c * x.sum())
    # E exp(-ct) = 2 (z/2)^n K_n(z) / Γ(n), and E t^-q = Γ(n + q) / (Γ(n) (Σx)^q).
    log_mean = np.log(2 * special.kve(n, z)) - z + n * np.log(z / 2) - special.gammaln(n)
    q = 40 * c
    entropy = x.sum() * np.exp((special.gammaln(n) - special.gammaln(n + q)) / q)
    for loss, value in (({"linex": c}, -log_mean / c), ({"entropy": q}, entropy)):
        found = lifedist.fit("exponential", x, "bayes", prior="1/scale", loss=loss)
        assert not abs(found.params["scale"] / value - 1) > 0.02, (loss, value, found)
        assert found.intervals["scale"] == pytest.approx(posterior.interval(0.95), rel=0.02)


@cases
def test_a_title_changes_no_fit_and_hides_no_method(seed):
    random = np.random.default_rng([seed, 10])
    method, other = random.choice(["mle", "mps", "wls", "cvm", "lad"], 2, replace=False).tolist()
    keys = [{}, {"known": "scale"}, {"options": {"search": True}}, {"interval": "bootstrap"}]
    entry = {"name": str(random.choice([method, "mine"])), "method": method} | random.choice(keys)
    study = {"name": "s", "distribution": "weibull", "parameters": {"shape": 1, "scale": 1}, "n": 9}
    titles = [{}, {"title": "Ours"}, {"title": other.upper()}]
    studies = [Study.model_validate(study | {"replicates": 9, "estimators": entry | t}) for t in titles]
    plain, *titled = (each.spec(each.estimators[0], each.scenarios[0]) for each in studies)
    assert titled == [plain, plain]
    assert [f"by {method}" in each.estimators[0].labelled("") for each in studies] == [False, False, True]
