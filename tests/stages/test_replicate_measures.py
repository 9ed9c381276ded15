"""The measures `failures`, `dabs` and `dmax`, against SciPy and exact values."""

import numpy as np
import pandas as pd
import pytest
from in_process import run
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

from lifedist import distribution
from lifedist_workflow.stages import aggregate, distances

WEIBULL = {"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}, "n": 12}
TABLE = {"name": "t", "measures": ["dabs", "dmax", "failures"]}
PLUGIN = """
import math
import numpy as np
import lifedist

@lifedist.estimator("weibull")
def odd(x):
    if x[1] > 1.2:
        raise ValueError("no estimate")
    return {"shape": 3 if x[0] < 1 else -3, "scale": x.mean()}

@lifedist.register
class Traced(lifedist.Univariate):
    name = "traced"
    parameters = (lifedist.Parameter("scale", unit_power=1),)

    def _cdf(self, x):
        return -np.expm1(-x / self.scale)

@lifedist.register
class Untraced(Traced):
    name = "untraced"

    def _cdf(self, x):
        if self.scale > 1.3:
            raise OverflowError
        return np.array([-math.expm1(-value / self.scale) for value in x])

    def _ppf(self, q):
        return -self.scale * np.log1p(-q)

    def _pdf(self, x):
        return np.exp(-x / self.scale) / self.scale

for law in ("traced", "untraced"):
    lifedist.estimator(law, "average")(lambda x: {"scale": x.mean()})
"""


def simulate(folder, settings=None, **study):
    """The summary by estimator and measure."""
    run(folder, studies=[{"name": "s", "replicates": 60} | study], **settings or {})
    rows = pd.read_parquet(folder / "s" / "summary.parquet").drop_duplicates(["estimator", "measure"])
    return rows.set_index(["estimator", "measure"])[["value", "mcse", "used"]].sort_index()


@pytest.fixture
def plugins(tmp_path):
    (file := tmp_path / "distant.py").write_text(PLUGIN)
    return {"plugins": [str(file)]}


def assert_distances(folder, found, estimator, gap, keep="True", values=lambda row: row.x):
    """`gap` takes a stored fit and its failure times, and `keep` says which of the fits count."""
    samples, fits = (pd.read_parquet(folder / "s" / kind) for kind in ("samples", "estimates"))
    fits = fits.query(f"estimator == @estimator and status in ['converged', 'boundary'] and {keep}")
    gaps = []
    for row in fits.merge(samples, on="replicate").itertuples():
        x = values(row) if row.event is None else row.x[row.event == 1]
        gaps.append(np.abs(gap(row, x)))
    for measure, statistic in (("dabs", np.mean), ("dmax", np.max)):
        each = list(map(statistic, gaps))
        expected = [np.mean(each), stats.sem(each), len(each)]
        assert found.loc[estimator, measure].tolist() == pytest.approx(expected, rel=1e-7)


def weibull_gap(fit, x):
    return stats.weibull_min.cdf(x, 2) - stats.weibull_min.cdf(x, fit.shape, scale=fit.scale)


@pytest.mark.parametrize(
    "censoring",
    ["complete", {"scheme": "even", "share": 0.25}, {"scheme": "random", "share": 0.4}],
    ids=["complete", "progressive", "random"],
)
def test_the_distances_are_those_of_scipy_at_the_failures(tmp_path, censoring):
    estimators = ["mle", {"name": "told", "method": "mle", "known": "shape"}]
    found = simulate(tmp_path, **WEIBULL, censoring=censoring, estimators=estimators)
    for estimator in ("mle", "told"):
        assert_distances(tmp_path, found, estimator, weibull_gap)


def test_dabs_of_one_exponential_value_has_its_closed_form(tmp_path):
    # The estimate is the value itself, so the fitted F is 1 - 1/e, and the mean |U - c| is (c² + (1-c)²)/2.
    found = simulate(tmp_path, distribution="exponential", parameters={"scale": 3}, n=1, replicates=4000)
    value, mcse, _ = found.loc["mle", "dabs"]
    assert abs(value - (np.exp(-2) + np.expm1(-1) ** 2) / 2) < 3 * mcse < 0.01


def test_failures_are_binomial_and_count_the_replicates_without_a_fit(tmp_path):
    study = WEIBULL | {"n": 6, "replicates": 3000, "censoring": {"scheme": "time", "at": 0.5}}
    found = simulate(tmp_path, **study)
    count = stats.binom(6, stats.weibull_min.cdf(0.5, 2))
    value, mcse, used = found.loc["mle", "failures"]
    assert used == 3000 and mcse == pytest.approx(count.std() / 3000**0.5, rel=0.05)
    assert abs(value - count.mean()) < 3 * mcse
    assert found.used["mle", "dabs"] == found.used["mle", "mean"] < 2500
    assert_distances(tmp_path, found, "mle", weibull_gap)


@pytest.mark.parametrize(("censoring", "count"), [("complete", 12), ({"scheme": "last", "share": 0.25}, 9)])
def test_a_planned_number_of_failures_has_no_error(tmp_path, censoring, count):
    assert simulate(tmp_path, **WEIBULL, censoring=censoring).loc["mle", "failures"].tolist() == [
        count,
        0,
        60,
    ]


def test_a_support_that_moves_with_the_estimate(tmp_path):
    study = {"distribution": "half_logistic", "parameters": {"mu": 1, "sigma": 2}, "n": 8}
    found = simulate(tmp_path, **study, estimators=["mle", "moments"])
    for estimator in ("mle", "moments"):
        cdf = stats.halflogistic.cdf
        assert_distances(
            tmp_path, found, estimator, lambda fit, x, f=cdf: f(x, 1, 2) - f(x, fit.mu, fit.sigma)
        )


def test_pairs_are_compared_by_their_joint_distribution_function(tmp_path):
    def cdf(pairs, **params):
        law = distribution("brg", **params)
        return np.array([integrate.cubature(law.pdf, [0, 0], pair, rtol=1e-10).estimate for pair in pairs])

    truth = {"beta1": 1, "beta2": 2, "p": 0.5}
    found = simulate(tmp_path, distribution="brg", parameters=truth, n=10, replicates=3, estimators="mle")
    assert found.value["mle", "failures"] == 10 and found.used["mle", "dabs"] > 1
    assert_distances(
        tmp_path,
        found,
        "mle",
        lambda fit, x: cdf(x, **truth) - cdf(x, beta1=fit.beta1, beta2=fit.beta2, p=fit.p),
        values=lambda row: np.column_stack([row.x1, row.x2]),
    )


def test_an_estimate_outside_the_space_is_left_out_and_the_tables_say_so(tmp_path, plugins):
    listed = {"name": "listed", "columns": {"far": {"measure": "dmax"}, "r": {"measure": "failures"}}}
    found = simulate(tmp_path, plugins, **WEIBULL, estimators="odd", tables=[TABLE, listed])
    assert_distances(tmp_path, found, "odd", weibull_gap, keep="shape > 0")
    used = found.used["odd"]
    assert 0 < used["dmax"] < used["mean"] < used["failures"] == 60
    note = f"Not every fit counts in “Dmax”: the fewest in a cell are {used['dmax']} for odd."
    assert note in (tmp_path / "tables" / "t.md").read_text()
    assert pd.read_csv(tmp_path / "tables" / "listed.csv").used[0] == used["dmax"]


@pytest.mark.parametrize(("law", "keep"), [("traced", "True"), ("untraced", "scale <= 1.3")])
def test_a_users_law_counts_wherever_its_code_gives_a_value(tmp_path, plugins, law, keep):
    found = simulate(tmp_path, plugins, distribution=law, parameters={"scale": 1}, n=5, estimators="average")
    assert found.used["average", "mean"] == 60
    cdf = stats.expon.cdf
    assert_distances(tmp_path, found, "average", lambda fit, x: cdf(x) - cdf(x, scale=fit.scale), keep)


def test_the_values_do_not_depend_on_how_the_work_is_divided(tmp_path, monkeypatch):
    study = WEIBULL | {"estimators": ["mle", "mps"]}
    whole = simulate(tmp_path / "whole", **study)
    monkeypatch.setattr(distances, "_BLOCK", 5)
    monkeypatch.setattr(aggregate, "_READ_WHOLE", 10)
    assert_frame_equal(simulate(tmp_path / "parts", **study, batch_size=7, keep_samples=False), whole)


def test_a_large_study_has_distances_only_for_a_table(tmp_path, monkeypatch):
    small = simulate(tmp_path / "small", **WEIBULL)
    monkeypatch.setattr(aggregate, "_SMALL_STUDY", 60 * 12 - 1)
    large = simulate(tmp_path / "large", **WEIBULL)
    assert large.used["mle"][TABLE["measures"]].tolist() == [0, 0, 60]
    (tmp_path / "large" / "printed.csv").write_text("n,Dmax\n12,0.1\n")
    asking = simulate(tmp_path / "large", **WEIBULL, tables={"name": "t", "printed": "printed.csv"})
    assert_frame_equal(asking, small)


def test_the_labels_in_every_format(tmp_path):
    table = TABLE | {"measures": ["bias", *TABLE["measures"]]}
    found = simulate(tmp_path, {"skip": ()}, **WEIBULL, tables=table)
    row = pd.read_csv(tmp_path / "tables" / "t.csv").iloc[0]
    for name in TABLE["measures"]:
        assert [row[name], row[f"{name}_mcse"]] == pytest.approx(found.loc["mle", name].tolist()[:2])
    for file in ("tables/t.md", "tables/t.tex", "report.html"):
        text = (tmp_path / file).read_text()
        assert all(f"{title}: the mean" in text for title in ("Dabs", "Dmax", "Failures"))


@pytest.mark.parametrize("suffix", ["md", "tex"])
def test_our_own_table_can_be_read_back(tmp_path, suffix):
    columns = {name: {"measure": name} for name in TABLE["measures"]}
    simulate(tmp_path / "own", **WEIBULL | {"n": [12, 20]}, tables={"name": "t", "columns": columns})
    text = (tmp_path / "own" / "tables" / f"t.{suffix}").read_text()
    assert "dabs" not in text
    found = verdicts(tmp_path, text, f"printed.{suffix}")
    assert found[:3] == [["mle", name, "agrees"] for name in columns]


def verdicts(folder, printed, file="printed.csv", headings=None, **study):
    folder.mkdir(exist_ok=True)
    (folder / file).write_text(printed)
    table = {"name": "t", "printed": {"file": file, "headings": headings or {}}}
    simulate(folder, **WEIBULL, tables=table, **study)
    return pd.read_csv(folder / "audit.csv")[["estimator", "quantity", "verdict"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "names",
    [
        ("Dabs", "Dmax", "Failures"),
        ("D_abs", "D_max", "Average number of failures"),
        ("$D_{abs}$", r"$D_{\max}$", "failures"),
        (r"$D_{\text{abs}}$", r"$D_{\mathrm{max}}$", "Observed failures"),
    ],
)
def test_printed_rows_get_verdicts(tmp_path, names):
    rows = [r"n & Measure & MLE", "12 & Bias(scale) & 0.00"]
    rows += [f" & {name} & {value}" for name, value in zip(names, ("0.08", "0.50", "12.0"), strict=True)]
    printed = "\n".join([r"\begin{tabular}{llr}", *(rf"{row} \\" for row in rows), r"\end{tabular}"])
    assert verdicts(tmp_path, printed, "printed.tex") == [
        ["mle", "bias_scale", "agrees"],
        ["mle", "dabs", "agrees"],
        ["mle", "dmax", "differs"],
        ["mle", "failures", "agrees"],
    ]


def test_a_number_that_is_repeated_for_each_parameter_is_compared_once(tmp_path):
    printed = "n,parameter,bias,gap\n12,shape,0.3,0.08\n12,scale,0.00,{}\n"
    found = verdicts(tmp_path, printed.format(0.08), headings={"gap": "dabs"})
    assert [quantity for _, quantity, _ in found] == ["bias_shape", "dabs", "bias_scale"]
    with pytest.raises(ValueError, match="lines 2 and 3 both give dabs"):
        verdicts(tmp_path, printed.format(0.09), headings={"gap": "dabs"})


@pytest.mark.parametrize("own", ["dmax", "Dmax", "D_max"])
def test_a_users_name_keeps_its_meaning(tmp_path, own):
    estimand = {"estimands": {own: "2*scale"}}
    assert verdicts(tmp_path / "a", "n,parameter,mean\n12,dmax,2.0\n", **estimand) == [
        ["mle", f"mean_{own}", "agrees"]
    ]
    estimator = {"estimators": ["mps", {"name": own, "method": "mle"}]}
    assert verdicts(tmp_path / "b", "n,measure,dmax\n12,mean scale,1.0\n", **estimator) == [
        [own, "mean_scale", "agrees"]
    ]
    headings = {"new": own.lower()}
    assert verdicts(tmp_path / "c", "n,measure,new\n12,mean scale,1.0\n", headings=headings, **estimator) == [
        [own, "mean_scale", "agrees"]
    ]


def test_a_users_column_keeps_its_meaning(tmp_path):
    (tmp_path / "printed.csv").write_text("n,failures,MLE Dabs\n12,0.00,0.08\n")
    columns = {"Failures": {"measure": "failed_share"}, "dabs": {"measure": "dabs"}}
    simulate(tmp_path, **WEIBULL, tables={"name": "t", "printed": "printed.csv", "columns": columns})
    audit = pd.read_csv(tmp_path / "audit.csv")
    assert audit.quantity.tolist() == ["Failures", "dabs"] and set(audit.verdict) == {"agrees"}


def test_parameters_may_have_the_names_of_these_measures(tmp_path):
    law = {"name": "named", "parameters": ["dmax", "failures"], "cdf": "1 - exp(-(x/failures)^dmax)"}
    (tmp_path / "printed.csv").write_text("dmax,failures,n,mean dmax,mean failures\n2,1,12,2.3,1.0\n")
    study = {"distribution": "named", "parameters": {"dmax": 2, "failures": 1}, "n": 12}
    tables = [TABLE, {"name": "p", "printed": "printed.csv"}]
    found = simulate(tmp_path, {"laws": [law]}, **study, tables=tables)
    assert found.value["mle", "failures"] == 12
    assert pd.read_csv(tmp_path / "audit.csv").quantity.tolist() == ["mean_dmax", "mean_failures"]
    row = pd.read_csv(tmp_path / "tables" / "t.csv").iloc[0]
    assert (row.dmax, row.failures, row["measure=failures"]) == (2, 1, 12)
