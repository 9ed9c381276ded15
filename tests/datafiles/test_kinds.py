"""Left and interval censoring in words and signs: each file is read rightly, or refused with its remedy."""

import re
import shlex

import numpy as np
import openpyxl
import pytest

from lifedist_workflow.datafiles.lifetimes import read_lifetimes

INF = np.inf
# One unit each below 0.7, at 2.5 and above 12.
THREE = {"x": [0, 2.5, 12], "upper": [0.7, 2.5, INF]}


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_lifetimes(tmp_path / "a.csv", columns, **options)

    return read


def values(data):
    return {"x": data.x.tolist()} | {name: column.tolist() for name, column in data.keywords.items()}


def statuses(left, exact="failed", right="censored", name="status"):
    return f"time,{name}\n0.7,{left}\n2.5,{exact}\n12,{right}\n"


@pytest.mark.parametrize(
    "text",
    [
        *map(statuses, ["left censored", "Left-Censored", "LeftCensored", "censored (left)", "left_cens"]),
        *map(statuses, ["non-detect", "Nondetect", "below detection limit", "BDL", "<LOQ", "< LOD", "<"]),
        statuses("Left", "Exact", "Right"),
        statuses("Left", "Failed", "right censored"),
        statuses("left", "none", "right", "censoring"),
        statuses("left censored", "1", "0"),
        statuses("<", "", ">", "lead_q"),
        statuses("≤", "=", ">=", "qualifier"),
        statuses("ND", "detected", ">ULOQ", "result"),
        statuses("1,<", "1,", "0,", "event,qualifier"),
        statuses("0,left", "1,exact", "0,right", "event,type"),
        statuses("1,0", "0,0", "0,1", "left_censored,right_censored"),
        *(f"time\n{cell}\n2.5\n>12\n" for cell in ["<0.7", "< 0.7", "≤0.7", "<=0.7", "<.7", "<7e-1"]),
        "<0.7\n2.5\n12+\n",
        "time\n<0,7\n2,5\n≥ 12\n",
        "life\n< 0.7 h\n2.5 h\n> 12 h\n",
        "< 0.7 2.5 > 12",
        "<0.7, 2.5, >12",
        "<0,7; 2,5; >12",
        "<0,7, 2,5, >12",
        "q\ttime\n<\t0.7\n=\t2.5\n>\t12\n",
        "time status\n< 0.7 failed\n2.5 failed\n12 censored\n",
        "time,censored\n<0.7,TRUE\n2.5,FALSE\n12,TRUE\n",
        "failures,suspensions\n<0.7,12\n2.5,\n",
        "lower,upper,status\n0.7,,left censored\n2.5,2.5,failed\n12,,censored\n",
    ],
)
def test_the_three_sides_however_they_are_written(read, text):
    data = read(text)
    assert values(data) == THREE and not data.warnings
    assert data.reading.startswith("3 units, 1 right-censored, 1 left-censored.")


@pytest.mark.parametrize(
    "options", [{"event": "status=failed"}, {"censored": "status=censored"}, {"censored": "status"}]
)
def test_no_option_makes_a_left_censored_value_anything_else(read, options):
    assert values(read(statuses("left censored"), "time", **options)) == THREE


@pytest.mark.parametrize(
    "text",
    [
        *map(statuses, ["left", "L", "ND", "not detected", "left censored at the limit"]),
        statuses("L", "F", "R", "type"),
        statuses("left", "none", "right", "type"),
    ],
)
def test_a_doubtful_word_is_refused_with_the_option_that_settles_it(read, text):
    with pytest.raises(ValueError, match="line 2") as refusal:
        read(text)
    message = str(refusal.value)
    assert not re.search("--(event|censored|column)", message)
    (left,) = shlex.split(re.search("--left (.*) if the lifetime", message)[1])
    assert values(read(text, left=left)) == THREE


def test_a_list_is_obeyed_for_a_doubtful_word_with_a_warning(read):
    data = read(statuses("left"), event="status=failed")
    assert values(data)["event"] == [0, 1, 0] and "--left status=left" in data.warnings[0]


def test_codes_of_all_three_sides_need_two_lists(read):
    text = statuses("2", "1", "0")
    with pytest.raises(ValueError, match="--left status=CODE"):
        read(text)
    with pytest.raises(ValueError, match="--event status=CODE"):
        read(text, left="status=2")
    assert values(read(text, event="status=1", left="status=2")) == THREE


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (statuses("interval"), {}, "line 2 .*only one time.*--upper"),
        (statuses("interval censored"), {"event": "status=failed"}, "line 2 .*only one time"),
        (statuses("1", "0", "0", "left_censored"), {"censored": "left_censored"}, "--left left_censored"),
        (statuses("1", "0", "0", "interval_censored"), {}, "intervals need --upper"),
        ("load,time,status\n9,1.5,BDL\n4,2.5,failed\n", {}, "with --column, also give --event status"),
        ("reported,value\n<0.7,0.7\n2.5,2.5\n", {}, "--column reported"),
        ("failures,left_censored\n5,1.5\n6,\n", {}, "as <0.7"),
        ("time\n2.5\n<LOD\n", {}, "line 3 .*as <0.7"),
        ("time\n2.5\n<3+\n", {}, "line 3 .*not a number"),
        ("time,status\n<5,suspended\n6,failed\n", {}, "line 2 .*contradicts"),
        ("time,status\n>5,left censored\n6,failed\n", {}, "line 2 .*contradicts"),
        ("lower,upper,status\n1,3,left censored\n4,4,failed\n", {}, "line 2 .*give two ends"),
        ("lower,upper,status\n1,,interval\n4,4,failed\n", {}, "line 2 .*do not give two ends"),
        ("time,entry\n<5,5\n6,1\n", {"entry": "entry"}, "line 2 .*entry that is below it"),
        ("time,entry\n5,<2\n6,1\n", {"entry": "entry"}, "line 2 .*no meaning in column entry"),
        ("a,b\n3,<1\n4,2\n", {"dimension": 2}, "line 2 .*pairs"),
    ],
)
def test_refusals(read, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)


def test_all_kinds_in_one_column(read):
    data = read("lower,upper,status,count\n1,,left,5\n2,,exact,1\n3,4,interval,2\n5,,right,3\n")
    assert values(data) == {"x": [0, 2, 3, 5], "upper": [1, 2, 4, INF], "count": [5, 1, 2, 3]}
    assert data.reading.startswith("11 units, 3 right-censored, 5 left-censored, 2 interval-censored.")


def test_units_withdrawn_at_a_left_censored_value_survived_it(read):
    data = read("time,removed\n<5,2\n6,0\n")
    assert values(data) == {"x": [0, 6, 5], "upper": [5, 6, INF], "count": [1, 1, 2]}


def test_among_negative_values_zero_is_an_ordinary_end(read):
    data = read("left,right\n,-1\n0,3\n-2,1\n")
    assert data.x.tolist() == [-INF, 0, -2] and "1 left-censored, 2 interval-censored" in data.reading


def test_censored_values_below_all_failures_may_be_limits_of_detection(read):
    text = "lead,censored\n0.7,TRUE\n0.7,TRUE\n2.5,FALSE\n"
    assert "--left censored=TRUE" in read(text).warnings[0]
    assert values(read(text, left="censored=TRUE")) == {"x": [0, 0, 2.5], "upper": [0.7, 0.7, 2.5]}


@pytest.mark.parametrize("limit", ["<0.7", "< 0,7", "<1,250"])
def test_a_limit_in_a_workbook_is_text_among_numbers(tmp_path, limit):
    book = openpyxl.Workbook()
    for cell in ("time", limit, 2.5, ">12"):
        book.active.append([cell])
    book.save(tmp_path / "a.xlsx")
    if limit == "<1,250":
        with pytest.raises(ValueError, match=r"sheet row 2.*decimals or thousands"):
            read_lifetimes(tmp_path / "a.xlsx")
    else:
        assert values(read_lifetimes(tmp_path / "a.xlsx")) == THREE
