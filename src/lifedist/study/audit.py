"""A verdict for every printed number."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lifedist.estimators.records import USED_STATUSES
from lifedist.study.config.application import PRINTED_KEYS, Application
from lifedist.study.config.tables import Table
from lifedist.study.measures import PROPORTIONS
from lifedist.study.performance import Measured
from lifedist.study.printed import PrintedCell, read_printed
from lifedist.study.results import Outcome, Summary
from lifedist.study.scenario import Scenario, number_text

# One correct cell in 2,150 passes this by chance: a quarter of a false alarm among 500 cells.
THRESHOLD = 3.5
VERDICTS = ("agrees", "differs", "unreadable", "not_comparable")


@dataclass(frozen=True)
class Comparison:
    """A printed cell against one estimator. `obstacle` says why they cannot be compared, if they cannot."""

    table: str
    scenario: str
    estimator: str
    cell: PrintedCell
    value: float
    mcse: float
    paper_mcse: float
    obstacle: str
    # The error of the difference, where it is not that of the two above.
    pooled_error: float | None = None

    @property
    def z(self) -> float:
        """Printed less regenerated, over the two Monte Carlo errors and the error of rounding."""
        rounding = 10.0**-self.cell.decimals / math.sqrt(12)
        simulation = (
            math.hypot(self.mcse, self.paper_mcse) if self.pooled_error is None else self.pooled_error
        )
        error = math.hypot(simulation, rounding)
        return math.nan if self.obstacle else (self.cell.value - self.value) / error

    @property
    def relative_difference(self) -> float:
        return (
            math.nan if self.obstacle or not self.value else (self.cell.value - self.value) / abs(self.value)
        )

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "unreadable" if self.cell.damaged else "not_comparable"
        return "agrees" if abs(self.z) <= THRESHOLD else "differs"


def audit_table(summary: Summary, table: Table) -> Iterator[Comparison]:
    if table.printed is None:
        return
    study = summary.study
    # The paper's estimates are taken to vary as ours do.
    paper_scale = math.sqrt(study.replicates / (table.printed.replicates or study.replicates))
    matches: dict[str, list[Scenario]] = {}
    for cell in read_printed(table.printed.file, study.keys, ("censoring",), list(table.columns)):
        label = "_".join(
            v if isinstance(v, str) else f"{key}={number_text(v)}" for key, v in cell.keys.items()
        )
        if label not in matches:
            matches[label] = [
                s
                for s in study.scenarios
                if cell.is_in(**s.truth, n=float(s.n), censoring=s.withdrawals.label)
            ]
        scenarios, column = matches[label], table.columns.get(cell.quantity)
        name = scenarios[0].name if len(scenarios) == 1 else label
        for estimator in (
            [""] if column is None else [column.estimator] if column.estimator else table.estimators
        ):
            found = None
            if column is None:
                obstacle = "the study names no measure for this column"
            elif len(scenarios) != 1:
                obstacle = (
                    "several scenarios fit this printed row"
                    if scenarios
                    else "this scenario was not simulated"
                )
            elif (found := summary.get(scenarios[0], estimator, column.measure, column.parameter)) is None:
                held = next(name for name in column.parameter if name not in summary.free[estimator])
                obstacle = f"{estimator} does not estimate {held}"
            else:
                obstacle = (
                    "" if math.isfinite(found.value + found.mcse) else "too few usable fits for this measure"
                )
            value, mcse, used = found or Measured()
            is_share = column is not None and column.measure in PROPORTIONS and used > 0
            pooled = _pooled_error(value, used, cell.value, used / paper_scale**2) if is_share else None
            obstacle = table.printed.damage if cell.damaged else obstacle
            yield Comparison(
                table.name, name, estimator, cell, value, mcse, mcse * paper_scale, obstacle, pooled
            )


def _pooled_error(ours: float, our_count: float, printed: float, their_count: float) -> float:
    """The error of a difference of two shares. Ours alone would give 0 for a rare event that we never saw."""
    share = (ours * our_count + printed * their_count) / (our_count + their_count)
    return math.sqrt(max(share * (1 - share), 0) * (1 / our_count + 1 / their_count))


def audit_application(
    application: Application, outcomes: Mapping[tuple[str, str], Outcome]
) -> Iterator[Comparison]:
    """A fit to real data has no Monte Carlo error, so only rounding separates it from the printed value."""
    if application.printed is None:
        return
    available = [data.name for data in application.available()]
    for cell in read_printed(application.printed.file, (), PRINTED_KEYS):
        model = str(cell.keys["model"])
        named = [data.name for data in application.data if cell.is_in(data=data.name, model=model)]
        for data in named or [str(cell.keys["data"])]:
            key = next(
                (key for key in outcomes if key[0] == data and key[1].lower() == model.lower()), (data, model)
            )
            outcome = outcomes.get(key)
            value = (
                {q.lower(): v for q, v in outcome.values.items()}.get(cell.quantity.lower(), math.nan)
                if outcome
                else math.nan
            )
            if outcome is None:
                obstacle = (
                    "the application does not fit this model"
                    if data in available
                    else "the data were not supplied"
                )
            elif outcome.status not in USED_STATUSES:
                value, obstacle = (
                    math.nan,
                    f"there is no estimate to compare with: the status is {outcome.status}",
                )
            else:
                obstacle = "" if math.isfinite(value) else "the application does not compute this quantity"
            obstacle = application.printed.damage if cell.damaged else obstacle
            yield Comparison(application.name, *key, cell, value, 0.0, 0.0, obstacle)
