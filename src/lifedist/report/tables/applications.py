"""An application's tables: its fits, their K-S tests, and its likelihood-ratio tests."""

from collections.abc import Mapping, Sequence

from lifedist.config.application import NORMAL, OF_FITS, Application
from lifedist.distributions import registry
from lifedist.estimators.records import USED_STATUSES
from lifedist.report.labels import symbol
from lifedist.report.tables.grid import Entry, Grid
from lifedist.stages.audit import audit_application
from lifedist.stages.results import Outcome

_KS_LABELS = {"ks": "K-S", "ks_x1": "K-S x₁", "ks_x2": "K-S x₂", "ks_min": "K-S min"}
_LABELS = _KS_LABELS | {f"{name}_p": "p-value" for name in _KS_LABELS}
_LABELS |= {"aic": "AIC", "bic": "BIC", "p_value": "p-value"}
_TITLES = {"fits": "fits", "ks": "Kolmogorov-Smirnov tests", "tests": "likelihood-ratio tests"}


def application_grids(application: Application, outcomes: Mapping[tuple[str, str], Outcome]) -> list[Grid]:
    if not outcomes:
        return []
    tables, models = _Tables(application, outcomes), [model.name for model in application.models]
    fit_notes = ["Standard errors are in brackets."]
    if any(outcome.status == "no_maximum" for outcome in outcomes.values()):
        fit_notes.append("Without a maximum there is no estimate; loglik, AIC and BIC are the best reached.")
    ks_notes = [
        "The test needs a complete sample and an estimate.",
        "The p-values ignore that the parameters were estimated, and so are too high.",
    ]
    if application.dimension > 1:
        ks_notes.append("The laws compared with are the marginals and the minimum of the joint fit.")
    grids = [
        tables.grid("fits", [*models, NORMAL], [*tables.estimated, *OF_FITS], fit_notes),
        tables.grid("ks", models, [name + end for name in _KS_LABELS for end in ("", "_p")], ks_notes),
    ]
    if tests := [f"{null} vs {full}" for null, full in application.tests]:
        grids.append(tables.grid("tests", tests, ["statistic", "df", "p_value"], []))
    return grids


class _Tables:
    def __init__(self, application: Application, outcomes: Mapping[tuple[str, str], Outcome]) -> None:
        self.application, self.outcomes = application, outcomes
        comparisons = audit_application(application, outcomes)
        self.compared = {(c.scenario, c.estimator, c.cell.quantity.lower()): c for c in comparisons}
        families = [registry.family(model.distribution) for model in application.models]
        self.symbols = {name: symbol(name) for family in families for name in family.names()}
        self.estimated = [*self.symbols, *application.quantities]

    def grid(self, kind: str, models: Sequence[str], quantities: Sequence[str], notes: list[str]) -> Grid:
        application, several = self.application, len(self.application.data) > 1
        chosen = {key: outcome for key, outcome in self.outcomes.items() if key[1] in models}
        present = [q for q in quantities if any(q in outcome.values for outcome in chosen.values())]
        rows = []
        for (data, model), outcome in chosen.items():
            keys = {"data": Entry(data)} if several else {}
            keys |= {"model": Entry(model), "status": Entry(outcome.status)}
            rows.append(keys | {quantity: self._entry(data, model, quantity) for quantity in present})
            if outcome.message and kind != "ks":
                notes.append(f"{model}{f' on {data}' * several}: {outcome.message}.")
        title = f"{application.title or application.name}: {_TITLES[kind]}"
        return Grid(f"{application.name}_{kind}", title, rows, notes, self.symbols | _LABELS, "se")

    def _entry(self, data: str, model: str, quantity: str) -> Entry:
        outcome, comparison = self.outcomes[data, model], self.compared.get((data, model, quantity.lower()))
        # A point on a ridge is no estimate; how high the ridge was followed is still worth knowing.
        on_ridge = outcome.status not in USED_STATUSES and quantity in self.estimated
        if on_ridge or quantity not in outcome.values:
            return Entry(comparison=comparison)
        error = outcome.se[quantity] if quantity in self.symbols else None
        return Entry(outcome.values[quantity], error, comparison, exact=True)
