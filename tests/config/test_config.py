"""Config as people type it."""

import json
import re

import jsonschema
import pytest
import yaml
from paths import ROOT

from lifedist_workflow.config.document import ConfigError
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.config.schema import json_schema
from lifedist_workflow.pipeline.plan import Plan

STUDY = """\
name: grid
distribution: gel
parameters:
  - {alpha: [0.5, 2], beta: 1, p: 0.3}
n: [50, 200]
replicates: 10000
estimators:
  - em
  - {name: slow, method: em_plain, options: {tolerance: 0.00001}}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(study=STUDY, config="studies: [my study.yaml]", encoding="utf-8"):
        (tmp_path / "my study.yaml").write_bytes(study.encode(encoding))
        (tmp_path / "config.yaml").write_text(config)
        return load_config(["config.yaml"])

    return load


def batch_files(config):
    return [batch.path for batch in Plan(config).batches]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("10000", "1e4"),
        ("10000", "10_000"),
        ("10000", "'10000'"),
        ("10000", "۱۰۰۰۰"),
        ("0.00001", "1e-5"),
        ("beta: 1", "beta: [1.0]"),
        ("[0.5, 2]", "[2, .5, 0.50]"),
        ("[50, 200]", "[200,50,50]"),
        ("[50, 200]", "[50,200]"),
        ("[0.5, 2]", "[0.5,2,2]"),
        ("{alpha: [0.5, 2], beta: 1, p: 0.3}", "{P: 0.3, Beta: 1, ALPHA: [0.5, 2]}"),
        (
            "  - {alpha: [0.5, 2], beta: 1, p: 0.3}",
            "  - &a {alpha: 2, beta: 1, p: 0.3}\n  - {<<: *a, alpha: [0.5, 2]}",
        ),
        ("  - {alpha", "  {alpha"),
        ("distribution: gel", "Distribution: GEL"),
        ("- em\n", "- EM\n  - em\n"),
        ("- em\n", "- {name: em}\n"),
        ("\n", "\r\n"),
        ("name: grid", "\ufeffname: grid\ntitle:"),
    ],
)
def test_the_same_study_written_another_way(load, old, new):
    assert old in STUDY
    assert batch_files(load(STUDY.replace(old, new))) == batch_files(load())


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(ConfigError, match="line 10: the text is not valid utf-8; save it as UTF-8"):
        load(STUDY + "title: Größe", encoding="cp1252")


def test_utf16_and_a_study_written_in_place(load):
    in_place = "studies:\n  - " + STUDY.replace("\n", "\n    ")
    assert batch_files(load(encoding="utf-16")) == batch_files(load()) == batch_files(load(config=in_place))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "replicates",
            "replicats",
            "line 6: replicats: unknown key 'replicats' (did you mean 'replicates'?); allowed: name",
        ),
        ("gel\n", "gell\n", "line 2: distribution: unknown distribution 'gell' (did you mean 'gel'?)"),
        ("p: 0.3", "p: [0.3, 1.5]", "line 4: parameters[0].p: p must be in (0, 1], not 1.5"),
        ("alpha", "alfa", "parameters[0].alfa: unknown gel parameter 'alfa' (did you mean 'alpha'?)"),
        (", p: 0.3", "", "line 4: parameters[0]: gel needs a value for p"),
        ("- em\n", "- emm\n", "line 8: estimators[0].method: unknown gel method 'emm' (did you mean 'em'?)"),
        ("- em\n", "- {name: known, known: q}\n", "estimators[0].known: unknown parameter 'q'"),
        ("name: slow", "name: em", "line 9: estimators[1]: two estimators are named 'em'"),
        ("0.00001", "-1", "line 9: estimators[1].options: tolerance must be a number that is not negative"),
        ("10000", "0", "line 6: replicates: the value should be greater than or equal to 1"),
        ("10000", "2.5", "expected a whole number"),
        ("10000", "10.000", "write thousands as"),
        ("10000", "10,000", "thousands with _"),
        ("10000", "true", "expected a number"),
        ("beta: 1", "beta: nan", "expected a finite number"),
        ("replicates: 10000\n", "", "replicates: this key is required"),
        ("n: [50, 200]", "n: [50, 200]\nN: 30", "line 6: duplicate key 'N', first given on line 5"),
        ("[0.5, 2]", "[0,5]", "line 4: 0,5 would be read as two values; write 0.5"),
        ("[0.5, 2]", "[1,5, 2]", "1,5 would be read as two values"),
        ("p: 0.3", "p: 0,3", "0,3 would be read as two values"),
        ("[50, 200]", "[1,000]", "1,000 would be read as two values; write 1000"),
        ("[50, 200]", "[100, 2,500]", "2,500 would be read as two values; write 2500"),
        ("[50, 200]", "[50, 2e7]", "line 5: n[1]: the value should be less than or equal to 10000000"),
        ("[50, 200]", "[]", "line 5: n:"),
        ("name: grid", "name: ../grid", "line 1: name: '../grid' names a file inside the results folder"),
        ("name: grid", "name: /tmp/grid", "names a file inside the results folder"),
        ("name: grid", "name: Tables", "already used by lifedist itself"),
        ("  - em\n", "\t- em\n", "line 8: not valid YAML"),
        (
            "n: [50, 200]",
            "n: 50\ncensoring: {scheme: first, share: 0.2}",
            "'em' cannot handle censored samples",
        ),
        (
            "n: [50, 200]",
            "n: 50\ncensoring: {removed: [1, 1]}",
            "line 6: censoring: `removed` describes 4 units",
        ),
        (
            "n: [50, 200]",
            "n: 50\ncensoring: first",
            "`scheme` (first, middle, last, even, time, random) with `share`",
        ),
        (
            "n: [50, 200]",
            "n: 5\ntables: {name: t, columns: {a: {measure: mean}}}",
            "tables.columns.a.parameter: mean needs 1",
        ),
        (
            "n: [50, 200]",
            "n: 5\ntables: {name: t, printed: no.csv, columns: {a: {measure: failed_share}}}",
            "cannot read no.csv",
        ),
        (
            "[0.5, 2], beta: 1",
            f"{list(range(1, 9000))}, beta: {list(range(1, 9000))}",
            "161,964,002 scenarios; the limit is 10,000",
        ),
        ("name: grid", "#" * 1_000_000, "larger than the limit of 1 MB"),
        (
            "name: grid",
            "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)),
            "aliases expand",
        ),
        ("name: grid", "name: &a [*a]", "has no complete anchor"),
        ("name: grid", "name: " + "[" * 40 + "]" * 40, "nested more than"),
    ],
    ids=lambda text: text[:25],
)
def test_a_fault_is_named_with_its_place(load, old, new, message):
    assert old in STUDY
    with pytest.raises(ConfigError, match=rf"my study\.yaml.*{re.escape(message)}"):
        load(STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("studies: [my study.yaml, my study.yaml]", "duplicate study name 'grid'"),
        (
            "seed: 1\nstudys: []",
            "config.yaml, line 2: studys: unknown key 'studys' (did you mean 'studies'?)",
        ),
        ("studies:\n  - gone.yaml", "config.yaml, line 2: studies[0]: no such file: gone.yaml"),
        (
            "applications: {name: a, data: 'lifedist:football.csv', models: [gel, ge], tests: [[gel, ge]]}",
            "line 1: applications.tests[0]: gel is not nested in ge",
        ),
        ("seed: -1", "line 1: seed:"),
        ("plugins: my study.yaml", "line 1: plugins:"),
        ("applications: {name: a, data: gone.csv, models: ge}", "applications.data.file: no such file"),
        (
            "applications: {name: a, data: 'lifedist:football.csv', models: ge, quantities: {q: 'open(1)'}}",
            "applications.quantities.q: write open*(…) if this is a product",
        ),
    ],
)
def test_faults_of_the_top_level(load, config, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        load(config=config)


def test_a_run_that_cannot_fit_is_refused_before_its_files_are_listed(load):
    with pytest.raises(ConfigError, match=r"needs about 1,600\.\d TB more disk space"):
        Plan(load(STUDY.replace("[50, 200]", "1e7").replace("10000", "1e7")))


def test_batches_are_bounded_whatever_the_replicates(load):
    batches = Plan(load(STUDY.replace("10000", "300000"))).batches
    assert max(len(batch.replicates) * batch.scenario.n for batch in batches) <= 5_000_000


def test_the_config_in_the_report_gives_the_same_study(load):
    shipped = load_config([ROOT / "config" / "config.yaml"], home=ROOT)
    assert batch_files(load(config=yaml.safe_dump(shipped.as_written()))) == batch_files(shipped)


def test_the_schema_is_current_and_accepts_the_shipped_files():
    schema = json.loads((ROOT / "config" / "schema.json").read_text())
    assert schema == json_schema(), "run: lifedist schema > config/schema.json"
    for path in (ROOT / "config").rglob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(STUDY.replace("replicates", "replicats")), schema)


def test_every_key_is_documented():
    pages = [
        "config/README.md",
        "docs/reference/laws.md",
        "docs/reference/tables.md",
        "docs/reference/printed.md",
        "docs/reference/applications.md",
    ]
    manual = "".join((ROOT / page).read_text(encoding="utf-8") for page in pages)
    models = [model.get("anyOf", [model])[0] for model in json_schema()["$defs"].values()]
    assert [key for model in models for key in model["properties"] if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("entry", "method", "warned"),
    [
        ("mps", "mps", False),
        ("{name: mps}", "mps", False),
        ("{name: mps, interval: wald}", "mps", False),
        ("{name: mps, method: mps, known: [p]}", "mps", False),
        ("{name: mps, method: em, known: [p]}", "em", False),
        ("{name: em_plain, known: [p]}", "em_plain", False),
        ("{name: mps, known: [p]}", "em", True),
        ("{name: LS, options: {start: truth}}", "em", True),
    ],
)
def test_a_new_method_does_not_take_over_an_estimator_of_its_name(load, entry, method, warned):
    config = load(STUDY.replace("- em\n", f"- {entry}\n"))
    assert config.studies[0].estimators[0].method == method
    assert ["or `method: em`" in text for text in config.warnings] == [True] * warned


@pytest.mark.parametrize(
    ("keys", "method", "warned"),
    [
        ("name: cvm", "", True),
        ("name: amle", "", True),
        ("name: mle", "", False),
        ("method: cvm", "cvm", False),
    ],
)
def test_the_name_of_a_model_is_only_a_label(load, keys, method, warned):
    models = f"[{{distribution: half_logistic, {keys}}}]"
    config = load(config=f"{{studies: [], applications: [{{name: a, data: config.yaml, models: {models}}}]}}")
    assert config.applications[0].models[0].method == method
    assert ["or `method: mle`" in text for text in config.warnings] == [True] * warned


TABLE = "name: t1\nprinted: numbers.csv\n"


@pytest.fixture
def load_tables(load, tmp_path):
    """Loads a study whose first tables are in layouts/tables.yaml, with their printed numbers beside them."""
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts" / "numbers.csv").write_text("alpha,n,mean_alpha\n2,50,2.1\n")

    def load_tables(text, own="{name: last, measures: mse}"):
        (tmp_path / "layouts" / "tables.yaml").write_text(text)
        return load(f"{STUDY}tables:\n  - layouts/tables.yaml\n  - {own}\n").studies[0]

    return load_tables


@pytest.mark.parametrize(
    "text", [TABLE, "- {name: t1, printed: numbers.csv}", "Tables:\n- {name: t1, printed: numbers.csv}"]
)
def test_a_file_of_tables_gives_the_study_that_has_them_in_place(load, load_tables, text):
    in_place = load(STUDY + "tables: [{name: t1, printed: layouts/numbers.csv}, {name: last, measures: mse}]")
    assert load_tables(text).model_dump() == in_place.studies[0].model_dump()


@pytest.mark.parametrize(
    ("text", "own", "message"),
    [
        (TABLE + "digits: many", "[]", "tables.yaml, line 3: digits: expected a number"),
        (TABLE + "estimators: mps", "[]", "tables.yaml, line 3: estimators: unknown estimator"),
        (
            "- {name: a, measures: mse}\n- {name: b, measures: mse}",
            "{name: c}",
            r"study.yaml, line 12: tables\[1\]: give",
        ),
        (TABLE, "lost.yaml", r"study.yaml, line 12: tables\[1\]: no such file: lost.yaml"),
        ("- tables.yaml", "[]", "tables.yaml, line 1: .* name each other"),
        ("", "[]", "tables.yaml: expected a mapping"),
    ],
)
def test_a_fault_in_a_table_is_shown_where_it_is_written(load_tables, text, own, message):
    with pytest.raises(ConfigError, match=message):
        load_tables(text, own)
