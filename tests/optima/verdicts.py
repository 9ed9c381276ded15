"""Fits a case with lifedist and judges each fit. Whatever counts against a fit is confirmed with mpmath."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

import lifedist
from lifedist_workflow.config.laws import LawDefinition
from optima import exact
from optima.problem import Problem
from optima.regularity import polish
from optima.search import Point, descend

TOLERANCE = 1e-4
CLEARLY = 1e-2
# Of the plain fits whose log-likelihood NumPy confirms, mpmath checks one in this many.
SPOT_CHECK = 10


class Finding(NamedTuple):
    kind: str
    text: str


def _close(reported, value, tolerance):
    return reported == value or abs(reported - value) <= tolerance * max(1, abs(value)) < np.inf


class Verdict:
    """On one fit, which is a row of `fit_many`. Each finding is a text, or None."""

    def __init__(self, problem, reference, fit):
        self.problem, self.reference, self.fit = problem, reference, fit
        self.theta = np.array([fit[name] for name in problem.law.names], float)
        self.is_estimate = fit["status"] in ("converged", "boundary")

    def rough(self, criterion=None):
        return float(self.problem.loss(self.theta[:, None, None], criterion=criterion)[0])

    @cached_property
    def loss(self):
        return exact.loss(self.problem, self.theta) if np.isfinite(self.theta).all() else np.inf

    @cached_property
    def is_plain(self):
        """An estimate near the truth, where floats can be trusted."""
        problem = self.problem
        distance = abs(problem.coordinates(self.theta) - problem.coordinates(problem.case.truth)).max()
        return self.is_estimate and distance < 7 and np.isfinite(self.rough())

    def beaten_by(self, loss, margin):
        return (self.rough() if self.is_plain else self.loss) > loss + margin and self.loss > loss + margin

    def _against(self, point, margin):
        if self.beaten_by(point.loss, margin):
            loss = exact.loss(self.problem, point.theta)
            if self.loss > loss + margin:
                return f"{self.loss - loss:.3g} worse than at {self._named(point.theta)}"
        return None

    def _named(self, theta):
        return ",".join(f"{k}={v:.6g}" for k, v in zip(self.problem.law.names, theta, strict=True))

    def __str__(self):
        return f"{self.fit['status']} at {self._named(self.theta)}"

    def _excluded(self):
        """Why the fit cannot stand for an optimum, however high it is."""
        if self.is_estimate:
            return None
        if self.fit["status"] != "no_maximum":
            return "no estimate"
        if "closes in" in self.fit["message"] or "spike" in self.fit["message"]:
            return "a pole or spike"
        return "unbounded there" if exact.is_unbounded(self.problem, self.theta) else None

    def missed(self):
        excluded = self.reference.optima and self._excluded()
        for point in self.reference.optima:
            if excluded:
                text = f"{excluded}; the optimum is at {self._named(point.theta)}"
            else:
                text = self._against(point, TOLERANCE)
            if text and exact.is_regular(self.problem, point.theta):
                return text
        return None

    def below_ridge(self):
        for point in self.reference.ridges if self.is_estimate else ():
            text = self._against(point, CLEARLY)
            # Where a quantile underflows, the criterion has no value to compare.
            if text and np.isfinite(self.loss) and not exact.is_unbounded(self.problem, point.theta):
                return text
        return None

    def not_local(self):
        if not self.is_estimate:
            return None
        problem = self.problem
        start = problem.coordinates(self.theta)
        if not np.isfinite(start).all():
            return "outside the domain"
        # SciPy's first step is long, and could leave a true optimum for another.
        near = polish(problem, start)
        if near is not None and not self.beaten_by(problem.losses(near[None])[0], TOLERANCE):
            return None
        end = descend(problem, start)[0][-1]
        return self._against(Point(problem.losses(end[None])[0], problem.parameters(end)), TOLERANCE)

    def beyond(self):
        """A regular optimum that the reference lacks, which measures the reference and not the fit."""
        best = min((point.loss for point in self.reference.optima), default=np.inf)
        better = self.is_estimate and self.rough() < best - TOLERANCE
        if better and polish(self.problem, self.problem.coordinates(self.theta)) is not None:
            return f"{best - self.rough():.3g} better than the reference"
        return None

    def wrong_value(self, always):
        reported = self.fit["loglik"]
        if np.isnan(reported) and not self.is_estimate:
            return None
        if not always and self.is_plain and _close(reported, -self.rough("mle"), 1e-8):
            return None
        value = -exact.loss(self.problem, self.theta, "mle")
        return None if _close(reported, value, 1e-6) else f"reports {reported:.10g}, mpmath has {value:.10g}"


def fit(case, x, event):
    LawDefinition.model_validate(case.definition).register()
    if case.criterion == "censored":
        return lifedist.fit_many(case.name, x, event=event.astype(int))
    return lifedist.fit_many(case.name, x, None if case.criterion == "mle" else case.criterion)


@np.errstate(all="ignore")
def judge(case, x, event, references, fits):
    findings = []
    for i, (reference, row) in enumerate(zip(references, fits.to_dict("records"), strict=True)):
        verdict = Verdict(Problem(case, x[i], event[i]), reference, row)
        texts = {
            "missed": verdict.missed(),
            "wrong value": verdict.wrong_value(always=i % SPOT_CHECK == 0),
            "below ridge": verdict.below_ridge(),
            "not local": verdict.not_local(),
            "beyond": verdict.beyond(),
        }
        findings += [Finding(kind, f"{case} #{i}: {verdict}: {text}") for kind, text in texts.items() if text]
    return findings
