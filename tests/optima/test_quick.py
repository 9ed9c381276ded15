"""The first samples of `make test-optima`, on a law of each kind that is easy to get wrong."""

import pytest

from optima import plan
from optima.tally import check

KINDS = """tr_weibull tr_exp ap_rayleigh mo_weibull unit_nh power_lognormal power_inv_lindley xgamma weibull3
gpd_any gev_pos power_fn mix_exp mix_weibull""".split()


def faults(cases, folder):
    found = check(cases, folder).findings
    return [finding.text for finding in found if finding.kind in ("missed", "wrong value", "not local")]


@pytest.mark.parametrize("name", KINDS)
def test_default_fits_reach_the_optimum(name, tmp_path):
    assert not faults(plan.cases(samples=3, criteria=["mle"])[name], tmp_path)


@pytest.mark.parametrize("name", ["tr_weibull", "unit_nh", "power_inv_lindley"])
def test_other_criteria_and_censored_fits_reach_the_optimum(name, tmp_path):
    cases = [case for case in plan.cases(samples=1)[name] if case.criterion != "mle" and case.n == 20]
    assert not faults(cases, tmp_path)
