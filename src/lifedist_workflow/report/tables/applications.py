"""An application's tables: its fits, their intervals and goodness of fit, and its likelihood-ratio tests."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from lifedist.distributions import registry
from lifedist.estimators.bayes.losses import loss_title
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.applications.inference import interval_title
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.application import AT_PRINTED, ENDS, NORMAL, OF_FITS, Application, FittedModel
from lifedist_workflow.report.labels import heading, interval_name, quantity_title, symbol
from lifedist_workflow.report.tables.grid import Entry, Grid, Row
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
    if application.has_intervals:
        grids.insert(1, tables.intervals())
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
        self.compared = {(c.scenario, c.estimator, c.quantity): c for c in comparisons}
        families = [registry.family(model.distribution) for model in application.models]
        self.symbols = {name: symbol(name) for family in families for name in family.names()}
        self.titles = {
            model.name: model.labelled(heading(model.name, family.names()))
            for model, family in zip(application.models, families, strict=True)
        }
        self.targets = [*self.symbols, *application.estimands]
        self.estimated = [*self.targets, *application.quantities]
        stored = dict.fromkeys(name for outcome in outcomes.values() for name in outcome.values)
        of_ks = [name for name in stored if name.partition("_")[0] == "ks"]
        self.distances = [name for name in (*of_ks, "ad", "cvm") if name not in self.estimated]
        titles = {name: quantity_title(name) for name in (*OF_FITS, *self.distances)} | _LABELS
        self.labels = {name: title for name, title in titles.items() if name not in self.estimated}

    def fit_notes(self, models: Sequence[str]) -> Iterator[str]:
        yield "Standard errors are in brackets."
        yield from self._definitions()
        for (data, model), outcome in self.outcomes.items():
            if model not in models:
                continue
            where = f"{data}: " if self.several_data_sets else ""
            yield where + outcome.reading
            yield from (f"Warning: {where}{warning}." for warning in outcome.warnings)
            if outcome.status not in USED_STATUSES:
                yield "A fit without an estimate has no AIC, and its log-likelihood is only where it stopped."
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
            keys = self._keys(data, model) | {"status": Entry(outcome.status)}
            rows.append(keys | {quantity: self._entry(data, model, quantity) for quantity in present})
            if outcome.message and kind != "ks":
                where = f" on {data}" if self.several_data_sets else ""
                notes.append(f"{model}{where}: {outcome.message}.")
        title = f"{application.title or application.name}: {_TITLES[kind]}"
        grid = Grid(f"{application.name}_{kind}", title, rows, notes, self.symbols | self.labels, "se")
        grid.keys = ["data", "model"] if self.several_data_sets else ["model"]
        return grid

    def intervals(self) -> Grid:
        """A row for each free parameter and estimand of each fit."""
        application, rows = self.application, []
        for data in dict.fromkeys(data for data, _ in self.outcomes):
            for model in application.models:
                values = self.outcomes[data, model.name].values
                names = [*registry.family(model.distribution).names(), *application.estimands]
                free = [name for name in names if name in values and name not in model.fixed]
                rows += [self._interval_row(data, model, name) for name in free]
        title = f"{application.title or application.name}: intervals"
        notes = ["Standard errors are in brackets.", *self._definitions()]
        grid = Grid(f"{application.name}_intervals", title, rows, notes, error_suffix="se")
        grid.keys = ["data", "model", "quantity"] if self.several_data_sets else ["model", "quantity"]
        grid.grouped_by = grid.keys[:-1]
        return grid

    def _interval_row(self, data: str, model: FittedModel, name: str) -> Row:
        low, high = (prefix + name for prefix in ENDS)
        title = "none"
        if described := self.outcomes[data, model.name].intervals.get(low):
            level, kind = described
            title = interval_title(level, interval_name(kind), model.method)
        return self._keys(data, model.name) | {
            "quantity": Entry(name, title=self.symbols.get(name, "")),
            # The table of fits compares it with the printed one.
            "estimate": replace(self._entry(data, model.name, name), comparison=None),
            "low": self._entry(data, model.name, low),
            "high": self._entry(data, model.name, high),
            "interval": Entry(title),
        }

    def _definitions(self) -> list[str]:
        formulas = [f"{name} = {text}" for name, text in self.application.estimands.items()]
        notes = [f"{'; '.join(formulas)}."] if formulas else []
        for model in self.application.models:
            if model.found_method.has_prior:
                options = model.found_method.check_options(registry.family(model.distribution), model.options)
                notes.append(
                    f"{model.name} has the prior {options['prior']} and {loss_title(options['loss'])}, and "
                    "posterior standard deviations in brackets."
                )
        return notes

    def _keys(self, data: str, model: str) -> Row:
        keys = {"data": Entry(data)} if self.several_data_sets else {}
        return keys | {"model": Entry(model, title=self.titles.get(model, ""))}

    def _entry(self, data: str, model: str, quantity: str) -> Entry:
        outcome = self.outcomes[data, model]
        comparison = self.compared.get((data, model, quantity))
        # A fit that found no maximum has no estimates to show, but its log-likelihood is still of use.
        is_no_estimate = not outcome.has_values and quantity in self.estimated
        if is_no_estimate or quantity not in outcome.values:
            return Entry(comparison=comparison)
        error = outcome.se[quantity] if quantity in self.targets else None
        return Entry(outcome.values[quantity], error, comparison, exact=True)
