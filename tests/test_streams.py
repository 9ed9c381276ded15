"""Users' published numbers depend on the random streams. The expected values were drawn by commit deb4430."""

import numpy as np
import pandas as pd
import pytest
import streams
from paths import REFERENCE, ROOT

from lifedist.distributions import registry
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.config.study import Study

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


@pytest.mark.parametrize(
    ("censoring", "expected"),
    [
        ({"scheme": "last", "share": 0.4, "stop_by": 0.8}, [20.9811837413, 20.7905715865]),
        ({"scheme": "last", "share": 0.4, "run_until": 1}, [31.8710711193, 31.9175462498]),
        ({"scheme": "even", "share": 0.4, "adapt_at": 0.5}, [18.3165734916, 21.1396896134]),
        ({"stop_by": 0.3, "least_failures": 3}, [18.1443310606, 27.3349783808]),
        (
            {
                "removed": [2, 0, 1, 3],
                "group_size": 2,
                "stop_by": 1,
                "run_until": 0.7,
                "least_failures": 2,
                "adapt_at": 0.3,
            },
            [41.5025200775, 40.9749458831],
        ),
    ],
)
def test_hybrid_designs_draw_the_values_of_their_first_release(censoring, expected):
    law = {"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}}
    study = Study.model_validate(law | {"name": "s", "n": 10, "replicates": 1, "censoring": censoring})
    (scenario,) = study.scenarios
    drawn = scenario.draw(3, 5, 7), next(scenario.life_test(3).resample(scenario.law, 5, 2))
    found = [streams.digest(each.x * (1 + each.removed)) for each in drawn]
    assert found == pytest.approx(expected, rel=1e-10)
