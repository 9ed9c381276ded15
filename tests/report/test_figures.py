import itertools

import numpy as np
import pandas as pd
import pytest
from in_process import run
from matplotlib.backends.backend_agg import FigureCanvasAgg

from lifedist_workflow.report.figures.estimate_plots import estimates_figure, zip_figure
from lifedist_workflow.report.figures.ranks import ranks_figure
from lifedist_workflow.report.figures.trends import trend_figure
from lifedist_workflow.report.findings import study_captions
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

GRIDS = {
    "one": {"parameters": {"beta": 1, "p": 0.5}, "n": 30},
    "ragged": {
        "parameters": [{"beta": [1e-3, 1e3], "p": 0.3}, {"beta": 1, "p": [0.9, 1]}],
        "n": [20, 30, 1000],
    },
    "hundred": {"parameters": {"beta": [1, 2, 3, 4, 5], "p": [k / 10 for k in range(1, 11)]}, "n": [20, 40]},
}


@pytest.fixture(scope="module", params=GRIDS)
def summary(request, tmp_path_factory):
    study = {"name": "s", "distribution": "el", "replicates": 200, **GRIDS[request.param]}
    config = run(folder := tmp_path_factory.mktemp("figures"), studies=[study])
    return Summary(Folder(folder), config.studies[0])


@pytest.mark.parametrize(
    "draw", [lambda s: trend_figure(s, "mse"), estimates_figure, zip_figure], ids=["mse", "estimates", "zip"]
)
def test_labels_stay_inside_the_figure_and_apart(summary, draw):
    assert_tidy(draw(summary))


def test_ten_estimators_with_long_titles(tmp_path):
    estimators = [{"name": f"e{k}", "title": f"the estimator number {k}", "method": "mle"} for k in range(10)]
    study = {
        "name": "s",
        "distribution": "half_logistic",
        "parameters": {"mu": 0, "sigma": [1, 2]},
        "n": [5, 9],
    }
    config = run(tmp_path, studies=[study | {"replicates": 20, "estimators": estimators}])
    summary = Summary(Folder(tmp_path), config.studies[0])
    for figure in (
        trend_figure(summary, "bias"),
        estimates_figure(summary),
        zip_figure(summary),
        ranks_figure(summary),
    ):
        assert_tidy(figure)


def assert_tidy(figure):
    FigureCanvasAgg(figure).draw()
    texts = [
        text for axes in figure.axes for text in (*axes.texts, axes.title, axes.xaxis.label, axes.yaxis.label)
    ]
    boxes = [
        item.get_window_extent() for item in (*figure.legends, *(text for text in texts if text.get_text()))
    ]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_every_scenario_is_drawn_at_its_value(summary):
    lines = [
        line
        for axes in trend_figure(summary, "bias").axes
        for line in axes.lines
        if line.get_marker() != "None"
    ]
    expected = [
        summary.value(s, "mle", "bias", [name]).value
        for s in summary.study.scenarios
        for name in ("beta", "p")
    ]
    assert sorted(np.concatenate([line.get_ydata() for line in lines])) == sorted(expected)


def test_the_pile_on_the_edge_is_shown(summary):
    shown = [
        text.get_text() for text in estimates_figure(summary).axes[-1].texts if text.get_text().endswith("%")
    ]
    shares = [summary.value(s, "mle", "boundary_share").value for s in summary.study.scenarios]
    assert [float(text[:-1]) / 100 for text in shown] == pytest.approx(shares, abs=0.015)


def test_each_share_of_a_scheme_has_its_own_line(tmp_path):
    censoring = [{"scheme": "last", "share": share} for share in (0.2, 0.5)]
    study = {"name": "s", "distribution": "weibull", "parameters": {"shape": 1, "scale": 1}, "n": [20, 40]}
    config = run(tmp_path, studies=[study | {"replicates": 3, "censoring": censoring}])
    (legend,) = trend_figure(Summary(Folder(tmp_path), config.studies[0]), "bias").legends
    assert [text.get_text() for text in legend.texts] == ["last 20%", "last 50%"]


def test_the_estimators_of_a_parameter_share_an_axis(tmp_path):
    study = {"name": "s", "distribution": "half_logistic", "parameters": {"mu": 0, "sigma": [1, 10, 100]}}
    config = run(
        tmp_path, studies=[study | {"n": [5, 9], "replicates": 50, "estimators": ["moments", "mle"]}]
    )
    summary = Summary(Folder(tmp_path), config.studies[0])
    assert not summary.heavy_tailed
    for measure in ("bias", "mse"):
        limits = [axes.get_ylim() for axes in trend_figure(summary, measure).axes]
        assert limits[:2] == limits[2:] and limits[0] != limits[1]


def test_heavy_tails_are_shown_by_medians(tmp_path):
    study = {"name": "s", "distribution": "gamma3", "parameters": {"shape": 8, "scale": 1, "threshold": 0}}
    config = run(tmp_path, studies=[study | {"n": 30, "replicates": 500}])
    summary = Summary(Folder(tmp_path), config.studies[0])
    assert summary.heavy_tailed and "Median absolute error" in study_captions(summary)["mse"]
    (point,) = (
        line for line in trend_figure(summary, "median_bias").axes[0].lines if line.get_marker() == "o"
    )
    fits = pd.read_parquet(tmp_path / "s" / "estimates").query("status == 'converged'")
    assert point.get_ydata()[0] == pytest.approx(fits["shape"].median() - 8)
