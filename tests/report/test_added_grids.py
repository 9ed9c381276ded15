"""A grid that is added to a study: its place in the tables, and its lines in the figures."""

import itertools
import random

import pandas as pd
import pytest
from in_process import run
from paths import ROOT

from lifedist_workflow.config.loading import load_config
from lifedist_workflow.report.figures.trend_rows import trend_rows
from lifedist_workflow.report.figures.trends import trend_figure
from lifedist_workflow.report.tables.order import in_printed_order
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

STUDY = {"name": "s", "distribution": "weibull", "replicates": 5}
SCHEMES = [{"name": "whole", "scheme": "complete"}, {"name": "cut", "scheme": "last", "share": 0.2}]


def scenarios_of(**study):
    return (
        load_config(overrides={"studies": [STUDY | study], "applications": []}, home=ROOT)
        .studies[0]
        .scenarios
    )


def keys_of(scenario):
    return scenario.truth | {"n": scenario.n, "censoring": scenario.censoring.series}


@pytest.mark.parametrize(
    "nesting", list(itertools.permutations(["shape", "scale", "n", "censoring"])), ids="-".join
)
@pytest.mark.parametrize("sizes", [[10, 20, 30, 40], [40, 30, 20, 10]])
def test_a_full_grid_is_ordered_as_its_printed_part(nesting, sizes):
    levels = {"shape": [1, 2, 3], "scale": [1, 2, 3], "n": sizes, "censoring": ["whole", "cut"]}
    scenarios = scenarios_of(parameters={"shape": [3, 1, 2], "scale": [2, 3, 1]}, n=sizes, censoring=SCHEMES)
    expected = sorted(scenarios, key=lambda s: [levels[name].index(keys_of(s)[name]) for name in nesting])
    printed = [s for s in expected if s.truth["shape"] != 2 and s.truth["scale"] != 1 and s.n in (20, 40)]
    assert in_printed_order(scenarios, printed) == expected


def test_printed_scenarios_in_no_order_stay_as_they_are():
    scenarios = scenarios_of(parameters={"shape": [1, 2, 3], "scale": [1, 2]}, n=[10, 20, 30])
    printed = random.Random(1).sample(scenarios, 11)
    found = in_printed_order(scenarios, printed)
    assert [s for s in found if s in printed] == printed and sorted(found, key=scenarios.index) == scenarios


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("2,10 1,10 3,10 2,30 1,30 3,30", [(shape, n) for n in (10, 20, 30) for shape in (2, 1, 3, 0.5)]),
        ("2,10 2,30 1,10 1,30 3,10 3,30", [(shape, n) for shape in (2, 1, 3, 0.5) for n in (10, 20, 30)]),
    ],
)
def test_a_new_point_follows_the_papers_unsorted_points(tmp_path, printed, expected):
    (tmp_path / "p.csv").write_text(
        "scale,shape,n,m\n" + "".join(f"1,{keys},1.0\n" for keys in printed.split())
    )
    table = {"name": "t", "printed": "p.csv", "columns": {"m": {"measure": "mean", "parameter": "scale"}}}
    grids = [{"shape": 0.5, "scale": 2}, {"shape": [1, 2, 3], "scale": 1}]
    run(tmp_path, studies=[STUDY | {"parameters": grids, "n": [10, 20, 30], "tables": table}])
    rows = pd.read_csv(tmp_path / "tables" / "t.csv")
    assert list(zip(rows["shape"], rows.n, strict=True)) == expected


@pytest.mark.parametrize("seed", range(30))
def test_a_lines_title_and_label_name_all_that_varies_in_the_study(seed):
    chance = random.Random(seed)

    def grid():
        return {name: chance.sample(range(1, 9), chance.randint(1, 3)) for name in ("shape", "scale")}

    grids = [grid() for _ in range(chance.randint(2, 5))]
    scenarios = scenarios_of(parameters=grids, n=[10, 20], censoring=SCHEMES[: chance.randint(1, 2)])
    varying = [
        name for name in ("shape", "scale", "censoring") if len({keys_of(s)[name] for s in scenarios}) > 1
    ]
    for row in trend_rows(scenarios, {"a": "A", "b": "B"}):
        for series in row.series:
            keys = keys_of(series.scenarios[0])
            needed = [keys[name] if name == "censoring" else f"{name} = {keys[name]:g}" for name in varying]
            assert sorted(f"{row.title}, {series.label}".split(", ")) == sorted(
                [series.estimator.upper(), *needed]
            )


def test_a_long_title_of_a_row_is_drawn_whole(tmp_path):
    estimator = {"method": "mle", "known": "shape", "title": "maximum likelihood with the shape known"}
    grids = {"shape": [1.25, 2.25], "scale": [1, 2, 3, 4, 5]}
    config = run(tmp_path, studies=[STUDY | {"parameters": grids, "n": 10, "estimators": estimator}])
    figure = trend_figure(Summary(Folder(tmp_path), config.studies[0]), "bias")
    figure.draw_without_rendering()
    assert [text.get_text()[-12:] for text in figure.texts] == ["shape = 1.25", "shape = 2.25"]
    assert all(text.get_window_extent().x1 < figure.bbox.x1 for text in figure.texts)
    assert len(figure.legends) == 2
