"""An application's tables: its fits, their K-S tests, and its likelihood-ratio tests."""

from collections.abc import Mapping, Sequence

from lifedist.distributions import registry
from lifedist.estimators.records import USED_STATUSES
from lifedist.report.labels import symbol
from lifedist.report.sheet import Entry, Sheet
from lifedist.study.audit import audit_application
from lifedist.study.config.application import NORMAL, OF_FITS, Application
from lifedist.study.results import Outcome

_KS_LABELS = {"ks": "K-S", "ks_x1": "K-S x₁", "ks_x2": "K-S x₂", "ks_min": "K-S min"}


def application_sheets(application: Application, outcomes: Mapping[tuple[str, str], Outcome]) -> list[Sheet]:
    if not outcomes:
        return []
    compared = {
        (c.scenario, c.estimator, c.cell.quantity.lower()): c
        for c in audit_application(application, outcomes)
    }
    models = [model.name for model in application.models]
    parameters = list(
        {name: None for m in application.models for name in registry.family(m.distribution).names()}
    )
    labels = (
        {name: symbol(name) for name in parameters}
        | _KS_LABELS
        | {f"{name}_p": "p-value" for name in _KS_LABELS}
    )
    labels |= {"aic": "AIC", "bic": "BIC", "p_value": "p-value"}

    def sheet(
        kind: str, title: str, named: Sequence[str], quantities: Sequence[str], notes: list[str]
    ) -> Sheet:
        chosen = {key: outcome for key, outcome in outcomes.items() if key[1] in named}
        present = [q for q in quantities if any(q in outcome.values for outcome in chosen.values())]
        rows = []
        for (data, model), outcome in chosen.items():
            row = {"data": Entry(data)} if len(application.data) > 1 else {}
            row |= {"model": Entry(model), "status": Entry(outcome.status)}
            for quantity in present:
                comparison = compared.get((data, model, quantity.lower()))
                # A point on a ridge is no estimate; how high the ridge was followed is still worth knowing.
                hidden = outcome.status not in USED_STATUSES and quantity in (
                    *parameters,
                    *application.quantities,
                )
                if hidden or quantity not in outcome.values:
                    row[quantity] = Entry(comparison=comparison)
                else:
                    error = outcome.se[quantity] if quantity in parameters else None
                    row[quantity] = Entry(outcome.values[quantity], error, comparison, exact=True)
            rows.append(row)
            if outcome.message and kind != "ks":
                notes.append(f"{model}{f' on {data}' * (len(application.data) > 1)}: {outcome.message}.")
        return Sheet(
            f"{application.name}_{kind}",
            f"{application.title or application.name}: {title}",
            rows,
            notes,
            labels,
            "se",
        )

    fit_notes = ["Standard errors are in brackets."]
    if any(outcome.status == "no_maximum" for outcome in outcomes.values()):
        fit_notes.append(
            "Without a maximum there is no estimate, and loglik, AIC and BIC are the best reached."
        )
    ks_notes = ["The p-values ignore that the parameters were estimated, and so are too high."]
    ks_notes += ["The laws compared with are the marginals and the minimum of the joint fit."] * (
        application.dimension > 1
    )
    ks_notes.append("The test needs a complete sample and an estimate.")
    sheets = [
        sheet("fits", "fits", [*models, NORMAL], [*parameters, *application.quantities, *OF_FITS], fit_notes),
        sheet(
            "ks",
            "Kolmogorov-Smirnov tests",
            models,
            [name + end for name in _KS_LABELS for end in ("", "_p")],
            ks_notes,
        ),
    ]
    if tests := [f"{null} vs {full}" for null, full in application.tests]:
        sheets.append(sheet("tests", "likelihood-ratio tests", tests, ["statistic", "df", "p_value"], []))
    return sheets
