"""Only new work runs, and nothing stale survives."""

import shutil

import pandas as pd
from in_process import run
from pandas.testing import assert_frame_equal
from paths import ROOT
from project import STUDY

from lifedist_workflow.stages import storage


def fresh(folder, **study):
    run(folder, studies=[STUDY | study])
    return pd.read_parquet(folder / "s" / "summary.parquet")


def test_additions_run_only_their_own_jobs(project):
    assert project.configure().summarise() == {"samples": 2, "estimates": 2, "summary": 1}
    old = project.summary()
    study = {"parameters": {"mu": 0, "sigma": [3, 1, 2]}}
    assert project.configure(**study).summarise() == {"samples": 1, "estimates": 1, "summary": 1}
    study["n"] = [4, 5]
    assert project.configure(**study).summarise() == {"samples": 3, "estimates": 3, "summary": 1}
    assert project.configure(**study, estimators=["amle", "moments"]).summarise() == {
        "estimates": 6,
        "summary": 1,
    }
    kept = project.summary().query("sigma < 3 and n == 5 and estimator == 'moments'")
    assert_frame_equal(kept.reset_index(drop=True), old, check_exact=True)


def test_a_distance_that_is_added_to_a_large_study_refits_nothing(project):
    study = {"parameters": {"mu": 0, "sigma": 1}, "n": 21_000, "keep_samples": False}
    project.configure(**study).summarise()
    assert set(project.summary().query("measure == 'dmax'").used) == {0}
    assert project.configure(**study, tables={"name": "t", "measures": "dmax"}).summarise() == {"summary": 1}
    assert set(project.summary().query("measure == 'dmax'").used) == {100}


def test_replicates_and_batch_size(project, tmp_path):
    project.configure().summarise("--cores", "1")
    finished = {path: time for path, time in project.files().items() if path.parent.name != "s"}
    assert project.configure(replicates=250).summarise() == {"samples": 2, "estimates": 2, "summary": 1}
    assert finished.items() <= project.files().items()
    assert_frame_equal(
        project.summary(), expected := fresh(tmp_path / "250", replicates=250), check_exact=True
    )
    assert project.configure(replicates=250, batch_size=70).summarise() == {}
    assert_frame_equal(fresh(tmp_path / "70", replicates=250, batch_size=70), expected, check_exact=True)
    project.configure(replicates=30).summarise()
    assert_frame_equal(project.summary(), fresh(tmp_path / "30", replicates=30), check_exact=True)
    assert len(pd.read_parquet(project.results / "s" / "estimates")) == 60


def test_rewriting_the_same_study_changes_nothing(project):
    project.configure(estimators=["moments", "amle"]).summarise()
    project.configure(
        parameters=[{"sigma": 2.0, "MU": -0.0}, {"mu": [0], "sigma": "1e0"}],
        n=5,
        estimators=["AMLE", "moments"],
    )
    for path in (project.results / "s" / "samples").iterdir():
        path.touch()
    assert project.summarise() == {}


def test_the_figure_of_all_printed_tables_is_drawn_on_request_and_then_kept_current(project):
    (printed := project.folder / "printed.csv").write_text("n,m\n5,0.95\n")
    columns = {"m": {"measure": "mean", "parameter": "sigma"}}
    table = {"name": "t", "printed": {"file": str(printed)}, "columns": columns}
    project.configure(parameters={"mu": 0, "sigma": 1}, tables=[table]).run()
    of_table, of_study = (project.results / "figures" / f"{name}_printed.png" for name in "ts")
    assert of_table.exists() and not of_study.exists()

    project.run("results/figures/s_printed.pdf")
    first = of_study.read_bytes()
    printed.write_text("n,m\n5,1.95\n")
    project.run()
    assert first != of_study.read_bytes() == of_table.read_bytes()


def test_ranks_without_rivals_are_made_on_request(project):
    project.configure(estimators=["moments", {"name": "told", "method": "moments", "known": "mu"}]).run()
    assert not list(project.results.glob("*/s_ranks.*"))
    project.run("results/tables/s_ranks.csv", "results/figures/s_ranks.pdf")
    project.run()
    assert len(list(project.results.glob("*/s_ranks.*"))) == 5


def test_an_edit_to_a_file_of_tables_rewrites_them_and_refits_nothing(project):
    (file := project.folder / "config" / "layouts.yaml").write_text("{name: t, measures: bias}")
    project.configure(tables="layouts.yaml").run()
    file.write_text("{name: t, measures: mse}")
    assert not {"samples", "estimates", "summary"} & project.work().keys()
    assert "mse_sigma" in project.text("tables/t.csv")


def test_what_is_removed_disappears_even_without_snakemakes_records(project):
    table = {"name": "extra", "columns": {"m": {"measure": "mean", "parameter": "sigma"}}}
    project.configure(parameters={"mu": 0, "sigma": [1, 2.625]}, tables=[table]).run()
    assert "Nothing to be done" in project.run()
    assert "2.625" in project.text("report.html")
    (mine := project.results / "figures" / "mine.png").write_text("the user's own")
    shutil.rmtree(project.folder / ".snakemake")

    done = project.configure(parameters={"mu": 0, "sigma": 1}).work()
    assert done.keys() == {"summary", "tables", "figures", "audit", "report"}
    assert "2.625" not in project.text("report.html") + project.text("tables/s_summary.csv")
    assert not [path for path in project.files() if "2.625" in path.name or "extra" in path.name]

    project.configure({"studies": []}).run()
    assert {path.parent.name for path in project.files()} == {"results", "samples", "estimates", "figures"}
    assert list(mine.parent.iterdir()) == [mine]


def test_the_report_follows_the_config_however_it_is_asked_for(project):
    output = project.configure().run()
    assert output.endswith("The report is results/report.html\n") and len(output.splitlines()) < 40
    assert "(100%) done" in output
    first = project.text("report.html")
    project.run("--touch", "--config", "seed=5")
    (project.results / "report.html").unlink()
    project.run("results/report.html", "--config", "seed=5")
    assert "seed: 5" in project.text("report.html")
    assert storage.provenance(str(project.results / "s" / "summary.parquet")).seed == "5"
    assert not project.work("page").keys() & {"samples", "estimates"}
    assert project.text("report.html") == first


def test_seed_and_options(project):
    def configure(seed, tolerance):
        slow = {"method": "em_plain", "options": {"tolerance": tolerance}}
        law = {"distribution": "brg", "parameters": {"beta1": 1, "beta2": 1, "p": 0.5}, "n": 20}
        return project.configure({"seed": seed}, **law, estimators=["em", slow])

    configure(1, 1e-5).summarise()
    first = project.summary()
    assert configure(1, 1e-2).summarise() == {"estimates": 1, "summary": 1}
    assert configure(2, 1e-2).summarise() == {"samples": 1, "estimates": 2, "summary": 1}
    assert not project.summary().query("estimator == 'em'").equals(first.query("estimator == 'em'"))
    assert configure(1, 1e-5).summarise() == {"summary": 1}
    assert_frame_equal(project.summary(), first, check_exact=True)


def test_an_edited_data_file_refits_its_application_alone(project):
    applications = []
    for name in ("a", "b"):
        (project.folder / f"{name} times.csv").write_text("time\n1\n2\n4\n8\n")
        applications.append({"name": name, "data": f"{name} times.csv", "models": "half_logistic"})
    project.configure({"studies": [], "applications": applications}).run()
    before = project.text("tables/a_fits.csv")
    (project.folder / "a times.csv").write_text("time\n1\n2\n4\n9\n")
    assert project.work()["fits"] == 1
    assert project.text("tables/a_fits.csv") != before


def test_edited_code_reruns_what_depends_on_it(project, tmp_path):
    for name in ("src", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / "copy" / name)
    project.environment["PYTHONPATH"] = str(tmp_path / "copy" / "src")

    def edit(name, old, new):
        path = tmp_path / "copy" / "src" / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    other = STUDY | {"name": "other", "distribution": "weibull", "parameters": {"shape": 1, "scale": 1}}
    project.configure({"studies": [STUDY, other | {"estimators": ["mle"], "replicates": 5}]}).run()
    before = project.summary()
    edit("lifedist_engine/names.py", "\ndef choose", "\n# A comment.\ndef choose")
    assert project.work() == {}
    edit(
        "lifedist_workflow/report/figures/trends.py",
        "\ndef trend_figure",
        "\nEDITED = True\ndef trend_figure",
    )
    assert project.work().keys() == {"figures", "report"}
    edit("lifedist/papers/half_logistic/explicit.py", "std(axis=1)", "std(axis=1, ddof=1)")
    assert project.summarise() == {"estimates": 2, "summary": 1}
    assert not project.summary().equals(before)
