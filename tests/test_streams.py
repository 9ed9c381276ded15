"""Users' published numbers depend on the random streams. The expected values were drawn by commit deb4430."""

import numpy as np
import pandas as pd
import streams
from paths import REFERENCE, ROOT

from lifedist.distributions import registry
from lifedist_workflow.config.loading import load_config

EXPECTED = pd.read_csv(REFERENCE / "streams.csv", index_col=["law", "scenario"])


def test_every_law_draws_the_released_values_under_every_design(tmp_path):
    assert set(registry.family_names()) <= set(streams.POINTS)
    # A plugin runs once for each path.
    plugin = tmp_path / "lomax.py"
    plugin.write_bytes((ROOT / "config" / "tutorial" / "lomax.py").read_bytes())
    settings = {"laws": streams.LAWS, "plugins": [str(plugin)], "applications": [], "studies": []}
    load_config([], settings, ROOT)
    config = load_config([], settings | {"studies": list(streams.studies(registry.family))}, ROOT)

    found = {}
    for scenario in (scenario for study in config.studies for scenario in study.scenarios):
        replicates = scenario.draw(3, 5, 7).x
        resamples = next(scenario.life_test(3).resample(scenario.law, 5, 2)).x
        draws = scenario.law.rvs(4, random_state=3)
        found[scenario.distribution, scenario.name] = list(
            map(streams.digest, (replicates, resamples, draws))
        )
    assert list(found) == list(EXPECTED.index)
    np.testing.assert_allclose(list(found.values()), EXPECTED, rtol=1e-10)
