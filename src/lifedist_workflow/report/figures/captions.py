"""What the page says under each kind of figure."""

from lifedist_workflow.report.labels import MEASURE_TITLES, intervals_title
from lifedist_workflow.report.ranking import leading_measure
from lifedist_workflow.stages.results import Summary

_BARS = "Bars are 95% Monte Carlo intervals."


def study_captions(summary: Summary) -> dict[str, str]:
    intervals = intervals_title(summary.study)
    captions = {
        "bias": f"Bias against sample size. {_BARS}",
        "mse": f"Mean squared error against sample size. {_BARS}",
        "estimates": "The distribution of the estimates in each scenario, each scaled to its own height; "
        "the dotted line is the true value. A bar beside it is the share of replicates on an edge.",
        "coverage": f"Coverage of {intervals}, among the fits that have one. {_BARS}",
        "zip": f"Zip plot: in each scenario, 100 of the {intervals}, rising from those that hold the true "
        "value most firmly, in units of the SE that their median width implies. With nominal coverage only "
        "those above the thin line miss.",
        "ranks": f"Ranks by {MEASURE_TITLES[leading_measure(summary)]}, with 1 the best and the darkest. "
        "Those with a star and a frame cannot be told from the best, by the paired Monte Carlo error.",
        "variance": f"Simulated variance of the estimates against the inverse expected information. {_BARS}",
        "printed": "How far each printed number is from ours, with a panel for each way of regenerating its "
        "table. Numbers that agree are left out if they are printed to one digit, or too noisy to test.",
    }
    if summary.heavy_tailed:
        why = "A few huge estimates dominate the means, so medians are shown."
        captions["bias"] = f"Median bias against sample size. {why} {_BARS}"
        captions["mse"] = f"Median absolute error against sample size. {why} {_BARS}"
    return captions


def application_captions() -> dict[str, str]:
    return {
        "fit": "The fitted laws against the data, with the paper's printed fits where it gives them. "
        "On a total-time-on-test plot, a curve above the diagonal means a rising hazard."
    }
