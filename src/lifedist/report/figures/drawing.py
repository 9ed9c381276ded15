"""The figures of results, by kind."""

from collections.abc import Sequence

from lifedist.config.application import Application
from lifedist.config.study import Study
from lifedist.report.figures.applications import fits_figure
from lifedist.report.figures.comparisons import printed_figure, variance_figure
from lifedist.report.figures.estimate_plots import estimates_figure, zip_figure
from lifedist.report.figures.style import save
from lifedist.report.figures.trends import trend_figure
from lifedist.stages.folder import Folder
from lifedist.stages.results import Summary, read_outcomes

_BARS = "Bars are 95% Monte Carlo intervals."
CAPTIONS = {
    "bias": f"Bias against sample size. {_BARS}",
    "mse": f"Mean squared error against sample size. {_BARS}",
    "estimates": "The distribution of the estimates in each scenario, each scaled to its own height; "
    "the dotted line is the true value. A bar beside it is the share of replicates on an edge of the space.",
    "coverage": f"Coverage of 95% Wald intervals, among the fits that have a standard error. {_BARS}",
    "zip": "Zip plot: in each scenario, 95% Wald intervals at 100 evenly spaced ranks of |error| / SE, "
    "rising. With nominal coverage only those above the thin line miss the true value.",
    "variance": f"Simulated variance of the estimates against the inverse expected information. {_BARS}",
    "printed": "Printed against regenerated values: sizes (left), and relative differences (right).",
    "fit": "The fitted laws against the data.",
}
_OF_STUDIES = {
    "bias": lambda summary: trend_figure(summary, "bias"),
    "mse": lambda summary: trend_figure(summary, "mse"),
    "coverage": lambda summary: trend_figure(summary, "cover"),
    "estimates": estimates_figure,
    "zip": zip_figure,
    "variance": variance_figure,
    "printed": printed_figure,
}


def draw_results(folder: Folder, analysis: Study | Application, kind: str, paths: Sequence[str]) -> None:
    if isinstance(analysis, Study):
        save(_OF_STUDIES[kind](Summary(folder, analysis)), paths)
    else:
        save(fits_figure(analysis, read_outcomes(folder, analysis.name)), paths)
