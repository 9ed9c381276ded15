import itertools

import numpy as np
import pandas as pd
import pytest
from in_process import run
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import binary_dilation

from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.report.figures.comparisons import printed_figure
from lifedist_workflow.report.figures.estimate_plots import estimates_figure, zip_figure
from lifedist_workflow.report.figures.frame import Frame
from lifedist_workflow.report.figures.rank_plot import ranks_figure
from lifedist_workflow.report.figures.style import save
from lifedist_workflow.report.figures.trend_rows import trend_rows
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
    estimators = [
        {"name": f"e{k}", "title": f"the one that is estimator number {k}", "method": "mle"}
        for k in range(10)
    ]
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
    assert len({axes.get_title() for axes in zip_figure(summary).axes}) == 20


def assert_tidy(figure):
    FigureCanvasAgg(figure).draw()
    texts = [
        text for axes in figure.axes for text in (*axes.texts, axes.title, axes.xaxis.label, axes.yaxis.label)
    ]
    boxes = [
        item.get_window_extent()
        for item in (*figure.legends, *(text for text in texts + figure.texts if text.get_text()))
    ]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_every_scenario_is_drawn_at_its_value(summary):
    lines = [
        line
        for axes in trend_figure(summary, "bias").axes
        for line in axes.lines
        if line.get_marker() != "None" and line.get_clip_on()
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
        assert limits[0] == limits[1] != limits[2] == limits[3]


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


def summary_of(folder, **study):
    config = run(folder, studies=[{"name": "s", "replicates": 100} | study])
    return Summary(Folder(folder), config.studies[0])


def triangles(axes):
    """The places of the marks for points off the scale, which alone may be drawn across the edge."""
    return [tuple(xy) for line in axes.lines if not line.get_clip_on() for xy in line.get_xydata()]


def legend_texts(figure):
    return [[text.get_text() for text in legend.texts] for legend in figure.legends]


@pytest.mark.parametrize(("measure", "outlier"), [("bias", 5e3), ("bias", -np.inf), ("mse", 2e9)])
def test_one_outlier_is_marked_and_sets_no_scale(tmp_path, measure, outlier):
    grid = {"parameters": {"shape": [1, 2, 3], "scale": 1}, "n": [10, 20, 40], "estimators": ["mle", "mps"]}
    summary = summary_of(tmp_path, distribution="weibull", **grid)
    before = trend_figure(summary, measure)
    assert not any(map(triangles, before.axes))

    path = tmp_path / "s" / "summary.parquet"
    rows = pd.read_parquet(path)
    cell = f"estimator == 'mps' & parameter == 'shape' & measure == '{measure}' & shape == 2 & n == 20"
    rows.loc[rows.eval(cell), "value"] = outlier
    rows.to_parquet(path)
    after = trend_figure(Summary(summary.folder, summary.study), measure)

    for old, new in zip(before.axes, after.axes, strict=True):
        assert new.get_ylim() == pytest.approx(old.get_ylim(), rel=0.1)
    (axes,) = filter(triangles, after.axes)
    assert triangles(axes) == [(pytest.approx(20), axes.get_ylim()[outlier > 0])]
    assert [float(text.get_text().replace("−", "-")) for text in axes.texts] == [outlier]
    assert "off the scale" in legend_texts(after)[-1]
    assert_tidy(after)


@pytest.mark.parametrize("measure", ["bias", "mse"])
def test_a_panel_far_from_the_others_has_its_own_scale(tmp_path, measure):
    grid = {"parameters": {"mu": 0, "sigma": [1, 2, 1e5]}, "n": [5, 10, 20]}
    summary = summary_of(tmp_path, distribution="half_logistic", estimators=["moments", "mle", "mps"], **grid)
    first, second, far, *_ = trend_figure(summary, measure).axes
    assert first.get_ylim() == second.get_ylim() and first.get_ylim()[1] < 10
    assert [axes.get_title("right") for axes in (first, far)] == ["", "own scale"]
    assert far.get_ylim()[1] > 1e4 and not triangles(far)
    histograms, _ = estimates_figure(summary).axes
    assert histograms.get_xlim()[1] < 10
    assert {int(-y) for _, y in triangles(histograms)} >= {2, 5, 8}  # the strips of the far scenarios


def test_a_panel_that_would_be_flat_gets_its_own_scale(tmp_path):
    grid = {"parameters": {"shape": [1, 2, 3, 4, 5], "scale": [0.001, 1, 2]}, "n": [20, 40], "replicates": 50}
    figure = trend_figure(summary_of(tmp_path, distribution="weibull", **grid), "bias")
    tiny, *others = (axes for axes in figure.axes if "scale" in axes.get_ylabel())
    assert tiny.get_title("right") == "own scale" and max(map(abs, tiny.get_ylim())) < 0.001
    assert others[0].get_ylim() == others[1].get_ylim()


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"shape": [1, 2, 3, 4, 5], "scale": [1, 7]}, [("scale = 1", 5), ("scale = 7", 5)]),
        ({"shape": [1, 2, 3], "scale": [1, 2, 3, 4]}, [(f"shape = {k}", 4) for k in (1, 2, 3)]),
        ({"shape": [9, 1, 8, 2, 7, 3, 6, 4, 5], "scale": 1}, [("MLE", 5), ("MLE", 4)]),
    ],
)
def test_many_scenarios_are_split_by_a_parameter(tmp_path, parameters, expected):
    summary = summary_of(tmp_path, distribution="weibull", parameters=parameters, n=[20, 40], replicates=5)
    rows = trend_rows(summary.study.scenarios, {"mle": "MLE"})
    assert [(row.title.removeprefix("MLE, "), len(row.series)) for row in rows] == expected
    drawn = [scenario.name for row in rows for series in row.series for scenario in series.scenarios]
    assert sorted(drawn) == sorted(scenario.name for scenario in summary.study.scenarios)


def test_an_estimator_is_drawn_against_its_own_level(tmp_path):
    estimators = [{"name": "narrow", "method": "mle", "level": 0.5}, "mle"]
    grid = {"parameters": {"scale": [1, 2, 3]}, "n": 200, "replicates": 400}
    summary = summary_of(tmp_path, distribution="exponential", estimators=estimators, **grid)
    assert [axes.lines[0].get_ydata()[0] for axes in trend_figure(summary, "cover").axes] == [0.5, 0.95]
    # The intervals are in standard errors, so their widths are twice the normal quantiles.
    for axes, width in zip(zip_figure(summary).axes, (1.349, 3.920), strict=True):
        low, high, _ = axes.lines[0].get_xdata().reshape(-1, 3).T
        assert np.median(high - low) == pytest.approx(width, rel=0.03)


def test_each_printed_table_has_a_figure(tmp_path):
    tables = []
    for name, mean in (("near", "1.01"), ("far", "90.0")):
        (file := tmp_path / f"{name}.csv").write_text(f"n,mean\n50,{mean}\n")
        columns = {"mean": {"measure": "mean", "parameter": "scale"}}
        tables.append({"name": name, "printed": {"file": str(file)}, "columns": columns})
    study = {"name": "s", "distribution": "exponential", "parameters": {"scale": 1}, "n": 50}
    (study,) = run(
        tmp_path, skip=["report.page"], studies=[study | {"replicates": 100, "tables": tables}]
    ).studies
    drawn = {path.name for path in (tmp_path / "figures").glob("*_printed.pdf")}
    assert drawn == {"near_printed.pdf", "far_printed.pdf", "s_printed.pdf"}
    comparisons = read_comparisons(Folder(tmp_path), study)
    assert legend_texts(printed_figure(study, comparisons, "near")) == [["agrees"]]
    assert legend_texts(printed_figure(study, comparisons, "far")) == [["differs", "off the scale"]]


def test_the_png_and_its_ticks_look_as_matplotlib_draws_them(tmp_path):
    def figure(framed):
        axes = Figure(figsize=(3, 2)).add_axes((0.25, 0.25, 0.7, 0.6), xlabel="time", ylabel="β₁ ≥ $0")
        axes.plot([0, 3, 10], [-200, 900, 100], "o-")
        if framed:
            axes.add_artist(Frame(axes))
        axes.xaxis.set_label_coords(0.5, -0.2)
        axes.yaxis.set_label_coords(-0.25, 0.5)
        return axes.figure

    save(figure(True), [tmp_path / "ours.png"])
    figure(False).savefig(tmp_path / "theirs.png")
    images = [np.asarray(Image.open(tmp_path / f"{name}.png").convert("L")) for name in ("ours", "theirs")]
    assert images[0][0, 0] == 255
    # Whatever is dark in one lies within a point of something dark in the other.
    for one, other in itertools.permutations(images):
        assert binary_dilation(other < 200, iterations=4)[one < 100].all()
