"""The shipped studies at full size, against a separate implementation."""

import math

import numpy as np
import pandas as pd
import pytest
from paths import REFERENCE, ROOT

from lifedist.measures import performance
from lifedist_engine.optimisers.records import STATUS_NAMES
from lifedist_workflow.config.loading import load_config

OUR_NAMES = {"mle": "em", "mle_p_known": "em_p_known"}


@pytest.mark.parametrize("seed", [None, 2, 20261220], ids=["shipped", "2", "20261220"])
def test_every_reference_value_is_met(seed):
    config = load_config([ROOT / "config" / "config.yaml"], home=ROOT)
    studies, scores = {study.name: study for study in config.studies}, []
    for (name, truth, n), rows in pd.read_csv(REFERENCE / "monte_carlo.csv").groupby(
        ["distribution", "truth", "n"]
    ):
        study = studies[name]
        (scenario,) = (s for s in study.scenarios if (s.values, s.n) == (tuple(map(float, truth.split())), n))
        x = scenario.draw(seed or config.seed, 0, study.replicates).samples()
        for (theirs, parameter), expected in rows.groupby(["estimator", "parameter"]):
            (estimator,) = (e for e in study.estimators if e.name == OUR_NAMES.get(theirs, theirs))
            fits = study.spec(estimator, scenario).estimation(scenario).fit(x).estimates
            estimates = fits.params[:, study.family.names().index(parameter)]
            ours = performance(
                estimates, scenario.truth[parameter], status=np.take(STATUS_NAMES, fits.status)
            )
            for row in expected.merge(ours, on="measure").itertuples():
                scores.append((row.value_y - row.value_x) / math.hypot(row.mcse_x, row.mcse_y))
    assert len(scores) == 203
    assert np.abs(scores).max() < 4.5
