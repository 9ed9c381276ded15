"""An application's tables: its fits, their goodness of fit, and its likelihood-ratio tests."""

import math
from collections.abc import Iterable, Iterator, Sequence

from lifedist.distributions import registry
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.application import AT_PRINTED, NORMAL, OF_FITS, Application
from lifedist_workflow.report.labels import heading, quantity_title, symbol
from lifedist_workflow.report.tables.grid import Entry, Grid
from lifedist_workflow.stages.results import Outcomes

_PRINTED_LOGLIK = AT_PRINTED + "loglik"
_LABELS = {_PRINTED_LOGLIK: "at the printed estimates", "p_value": "p-value"}
_TITLES = {"fits": "fits", "ks": "goodness of fit", "tests": "likelihood-ratio tests"}


def application_grids(
    application: Application, outcomes: Outcomes, comparisons: Iterable[Comparison] = ()
) -> list[Grid]:
    if not outcomes:
        return []
    tables = _ApplicationTables(application, outcomes, comparisons)
    models = [model.name for model in application.models]
    ks_notes = [
        "These need a complete sample and an estimate.",
        "The p-values ignore estimation, which makes them too high, and rounding, which makes them too low.",
    ]
    if application.dimension > 1:
        ks_notes.append("The laws compared with are those that follow from the joint fit.")
    fit_columns = list(dict.fromkeys([*tables.estimated, "loglik", _PRINTED_LOGLIK, *OF_FITS]))
    grids = [
        tables.grid("fits", [*models, NORMAL], fit_columns, list(dict.fromkeys(tables.fit_notes(models)))),
        tables.grid("ks", models, tables.distances, ks_notes),
    ]
    if tests := [f"{null} vs {full}" for null, full in application.tests]:
        grids.append(tables.grid("tests", tests, ["statistic", "df", "p_value"], []))
    return grids


class _ApplicationTables:
    """The columns, headings and entries that an application's tables are made of."""

    def __init__(
        self, application: Application, outcomes: Outcomes, comparisons: Iterable[Comparison]
    ) -> None:
        self.application = application
        self.outcomes = outcomes
        self.several_data_sets = len(application.data) > 1
        self.compared = {(c.scenario, c.estimator, c.quantity.lower()): c for c in comparisons}
        families = [registry.family(model.distribution) for model in application.models]
        self.symbols = {name: symbol(name) for family in families for name in family.names()}
        self.titles = {
            model.name: heading(model.name, family.names())
            for model, family in zip(application.models, families, strict=True)
        }
        self.estimated = [*self.symbols, *application.quantities]
        stored = dict.fromkeys(name for outcome in outcomes.values() for name in outcome.values)
        of_ks = [name for name in stored if name.partition("_")[0] == "ks"]
        self.distances = [name for name in (*of_ks, "ad", "cvm") if name not in self.estimated]
        titles = {name: quantity_title(name) for name in (*OF_FITS, *self.distances)} | _LABELS
        self.labels = {name: title for name, title in titles.items() if name not in self.estimated}

    def fit_notes(self, models: Sequence[str]) -> Iterator[str]:
        yield "Standard errors are in brackets."
        for (data, model), outcome in self.outcomes.items():
            if model not in models:
                continue
            where = f"{data}: " if self.several_data_sets else ""
            yield where + outcome.reading
            yield from (f"Warning: {where}{warning}." for warning in outcome.warnings)
            if outcome.status not in USED_STATUSES:
                yield "A fit without an estimate has no AIC, and its log-likelihood is only the best reached."
            elif math.isnan(outcome.values["aic"]):
                yield "An estimate that does not maximise the likelihood has no AIC."
            if outcome.values.get(AT_PRINTED + "missing"):
                yield (
                    f"{where}{model}: not every estimate is printed, so the log-likelihood at the printed "
                    "ones is the highest that the others allow."
                )

    def grid(self, kind: str, models: Sequence[str], quantities: Sequence[str], notes: list[str]) -> Grid:
        application = self.application
        chosen = {key: outcome for key, outcome in self.outcomes.items() if key[1] in models}
        present = [q for q in quantities if any(q in outcome.values for outcome in chosen.values())]
        rows = []
        for (data, model), outcome in chosen.items():
            keys = {"data": Entry(data)} if self.several_data_sets else {}
            keys |= {"model": Entry(model, title=self.titles.get(model, "")), "status": Entry(outcome.status)}
            rows.append(keys | {quantity: self._entry(data, model, quantity) for quantity in present})
            if outcome.message and kind != "ks":
                where = f" on {data}" if self.several_data_sets else ""
                notes.append(f"{model}{where}: {outcome.message}.")
        title = f"{application.title or application.name}: {_TITLES[kind]}"
        grid = Grid(f"{application.name}_{kind}", title, rows, notes, self.symbols | self.labels, "se")
        grid.keys = ["data", "model"] if self.several_data_sets else ["model"]
        return grid

    def _entry(self, data: str, model: str, quantity: str) -> Entry:
        outcome = self.outcomes[data, model]
        comparison = self.compared.get((data, model, quantity.lower()))
        # A fit that found no maximum has no estimates to show, but its log-likelihood is still of use.
        is_no_estimate = outcome.status not in USED_STATUSES and quantity in self.estimated
        if is_no_estimate or quantity not in outcome.values:
            return Entry(comparison=comparison)
        error = outcome.se[quantity] if quantity in self.symbols else None
        return Entry(outcome.values[quantity], error, comparison, exact=True)
