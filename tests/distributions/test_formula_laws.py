"""Laws in YAML: their accuracy, and the check that they are laws."""

import mpmath as mp
import numpy as np
import pytest
import yaml
from example_laws import Lomax
from literature import LAWS, typed_law

import lifedist
from lifedist.distributions.validity import flaw
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.config.plugins import load_plugins

MPMATH = {
    **{name: getattr(mp, name) for name in ("exp", "sqrt", "sin", "pi", "e")},
    "min": min,
    "max": max,
    "Phi": mp.ncdf,
    "gammainc": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
    "betainc": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True),
}


@pytest.mark.parametrize("name", LAWS)
@mp.workdps(450)
def test_naive_formulas_are_accurate_in_both_tails(name):
    law, (values, formulas) = typed_law(name), LAWS[name]
    code = (formulas.get("cdf") or f"1 - {formulas['sf']}").replace("^", "**").replace("lambda", "rate")
    known = MPMATH | {key.replace("lambda", "rate"): mp.mpf(value) for key, value in values.items()}

    def cdf(x):
        return eval(code, known, {"x": x})

    # Next to an end other than 0, x itself has too few digits.
    tails = np.array([1e-5, 0.02, 0.4] if "support" in formulas else [1e-100, 1e-30, 1e-12, 1e-5, 0.02, 0.4])
    if name == "sine_exponential":
        tails = tails[2:]  # further out its density is the cosine of a rounded π/2
    assert not flaw(law)
    for inverse, function in ((law.ppf, law.cdf), (law.isf, law.sf)):
        assert function(inverse(tails)) == pytest.approx(tails, rel=1e-9, abs=0)
        for x in inverse(tails):
            exact, step = cdf(mp.mpf(x)), mp.mpf(x) * mp.mpf("1e-40")
            density = (cdf(x + step) - cdf(x - step)) / (2 * step)
            expected = [float(value) for value in (exact, 1 - exact, density)]
            assert [law.cdf(x), law.sf(x), law.pdf(x)] == pytest.approx(expected, rel=1e-9, abs=0), x


def configured(tmp_path, law, parameters=None, **settings):
    study = {
        "name": "s",
        "distribution": "mine",
        "parameters": parameters or {"a": 2},
        "n": 9,
        "replicates": 2,
    }
    laws = [{"name": "mine", "parameters": ["a"]} | law] if law else []
    content = {"laws": laws, "studies": [study], "applications": []} | settings
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True))
    return load_config([tmp_path / "config.yaml"])


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (
            {"cdf": "1 - exp(-a*x)", "pdf": "exp(-a*x)"},
            r"mine\(a=2.0\): the density is not the derivative.* at x = ",
        ),
        ({"cdf": "1 - exp(-a*x)", "ppf": "-log(q)/a"}, r"ppf\(0.001\) is 3.45388, but"),
        ({"cdf": "exp(-a*x)"}, "falls, to .* are cdf and sf exchanged"),
        ({"cdf": "(1 - exp(-x))/a"}, "tends to 0.5 and not 1 as x → inf"),
        ({"cdf": "1 - exp(-x)/a"}, "tends to 0.5 and not 0 as x → 0"),
        ({"cdf": "x^a"}, r"outside \[0, 1\]; is `support` right"),
        ({"sf": "exp(-x) * (1 + a*x)"}, r"outside \[0, 1\]"),
        ({"cdf": "1 - sqrt(1 - x/a)/2 - exp(-x)/2"}, "has no value at x = 2"),
        ({"cdf": "1 - exp(-a x)"}, r"line 5: laws\[0\].cdf: an operator is missing"),
        ({"cdf": "1 - exp(-a*t)"}, "unknown name 't'; allowed: a, x"),
        ({"cdf": "1 - exp(-x)"}, "the parameter a is not in the formula"),
        ({"cdf": "x^a", "support": [0, "b"]}, r"support\[1\]: unknown name 'b'"),
        ({"pdf": "a*exp(-a*x)"}, "give either `cdf` or `sf`"),
        ({"name": "gel", "cdf": "x^a"}, "name of a built-in law"),
        ({"parameters": ["x"], "cdf": "x"}, "the name 'x' is in use"),
        ({"parameters": [{"name": "a", "closed": "high"}], "cdf": "x^a"}, "cannot be closed"),
    ],
)
def test_a_mistake_is_refused_before_any_job(tmp_path, law, message):
    with pytest.raises(ValueError, match=message):
        configured(tmp_path, law)


def test_the_check_is_at_the_studys_parameters(tmp_path):
    transmuted = {
        "parameters": [{"name": "a", "low": "-inf"}],
        "cdf": "(1 + a)*(1 - exp(-x)) - a*(1 - exp(-x))^2",
        "pdf": "exp(-x) * (1 - a + 2*a*exp(-x))",
    }
    assert not configured(tmp_path, transmuted, {"a": [-1, 0, 1]}).warnings
    with pytest.raises(ValueError, match=r"mine\(a=1.5\)"):
        configured(tmp_path, transmuted, {"a": [0.5, 1.5]})


PLUGIN = """\
import numpy as np, lifedist

@lifedist.register
class Mine(lifedist.Univariate):
    name, parameters = "mine", (lifedist.Parameter("a"),)
    def _cdf(self, x):
        return 1 - np.exp(-self.a * x)
    def _pdf(self, x):
        return np.exp(-self.a * x)
"""


def test_a_plugin_with_a_misprinted_density_gets_a_warning(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (warning,) = configured(tmp_path, None, plugins=["mine.py"]).warnings
    assert "study s" in warning and "the density is not the derivative" in warning
    assert not flaw(Lomax(power=0.05, scale=1e6))


def test_a_plugin_needs_no_density():
    lomax = lifedist.register(type("Bare", (Lomax,), {"_pdf": lifedist.Univariate._pdf}))
    x = np.array([1e-9, 1, 1e9])
    assert lomax(power=2, scale=3).pdf(x) == pytest.approx(Lomax(power=2, scale=3).pdf(x), rel=1e-13, abs=0)


@pytest.mark.parametrize("form", ["{law}", "[{law}]", "laws: [{law}]\nstudies: []"])
def test_a_file_of_laws_is_a_plugin_and_keeps_a_common_name(tmp_path, form):
    (tmp_path / "laws.yml").write_text(form.format(law="{name: exponential, parameters: λ, sf: exp(-λ*x)}"))
    load_plugins([tmp_path / "laws.yml"])
    assert lifedist.fit("exponential", [1, 2, 6]).params == pytest.approx({"λ": 1 / 3})
