"""Files as programs export them and people keep them: each is read rightly, or refused with its remedy."""

import datetime

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lifedist_workflow.datafiles.lifetimes import read_lifetimes

TIMES, EVENTS, COUNTS = [294, 712, 474, 722, 810, 620], [1, 0, 0, 1, 1, 0], [2, 7, 1, 1, 4, 30]


def table(header, failure, survivor=None):
    """A row is a template of its number i, time t, count c, event e and the event's opposite."""
    rows = [
        (failure if e or survivor is None else survivor).format(i=i, t=t, c=c, e=e, not_e=1 - e)
        for i, (t, c, e) in enumerate(zip(TIMES, COUNTS, EVENTS, strict=True), 1)
    ]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_lifetimes(tmp_path / "a.csv", columns, **options)

    return read


def values(data):
    return {"x": data.x.tolist()} | {name: column.tolist() for name, column in data.keywords.items()}


@pytest.mark.parametrize(
    "text",
    [
        table("hours,remark", "{t},FAILED", "{t},Right-Censored"),
        table("hours,x", "{t},F", "{t},S"),
        table("hours,F/S", "{t},F", "{t},S"),
        table("hours state", "{t} f", "{t} c"),
        table("", "{t},F", "{t},S"),
        table("days,vital", "{t},Dead", "{t},Alive"),
        table("duration,observed", "{t},True", "{t},False"),
        table("duration,isCensored", "{t},F", "{t},T"),
        table("S/N,Cycles to failure,Runout", "A{i},{t},No", "A{i},{t},Yes"),
        table("State F or S\tTime to F or S (hr)\tSubset ID 1", "F\t{t}\tA", "S\t{t}\tA"),
        table('"","time","status","x"', '"{i}",{t},{e},"Maintained"'),
        table('"time" "status"', '"{i}" {t} {e}'),
        table(",T,E,group", "{i},{t}.0,{e}.0,miR-137"),
        table("USUBJID,AVAL,AVALU,CNSR,STARTDT", "01-701-10{i},{t},DAYS,{not_e},2014-01-0{i}"),
        table("time,event,cause", "{t},1,failed seal {i}", "{t},0,"),
        table("time,event,smoker", "{t},{e},yes"),
        table("Serial No.,Life", "40{t},{t}", "40{t},{t}+"),
        table("life", "{t} hours", "{t}+ h"),
        table("", "{t} MPa", "{t} MPa+"),
        table("#,run time,Result", "{i},{t}:00:00,Fail", "{i},{t}:00:00,Pass"),
        table("زمان,وضعیت", "{t},خراب", "{t},سالم"),
        "294, 712+, 474+, 722, 810, 620+\n",
    ],
)
def test_right_censoring_is_recognised(read, text):
    data = read(text)
    assert values(data) == {"x": TIMES, "event": EVENTS} and not data.warnings


@pytest.mark.parametrize(
    "text",
    [
        table("No.,strength", "{i},{t}"),
        table("specimen,N", "{c}{i},{t}"),
        table("count", "{t}"),
        table("failures", "{t}"),
        table("time,sex", "{t},F", "{t},M"),
        table("time,supplier", "{t},Acme", "{t},Bolt"),
        table("hours,side", "{t},front", "{t},rear"),
        table("hours,heat treatment", "{t},yes", "{t},no"),
        table("hours,notes", "{t},photo {i}", "{t},"),
        table("hours,failure date", "{t},2020-01-0{i}"),
        table("installed,bearing,hours", "2020-01-0{i},6205-2RS,{t}"),
    ],
)
def test_numberings_groups_and_dates_are_passed_over(read, text):
    assert values(read(text)) == {"x": TIMES}


@pytest.mark.parametrize(
    "text",
    [
        table("Hours,Censor,Freq", "{t},F,{c}", "{t},C,{c}"),
        table("Number in State,State F or S,State End Time,Subset ID", "{c},F,{t},", "{c},S,{t},"),
        table("id,time,event,count", "{i},{t},{e},{c}") + "7,900,1,0\n",
    ],
)
def test_counts_are_recognised(read, text):
    assert values(read(text)) == {"x": TIMES, "event": EVENTS, "count": COUNTS}


@pytest.mark.parametrize(
    ("text", "remedy", "options"),
    [
        (table("hours,cens", "{t},{e}"), "--event cens if 1", {"event": "cens"}),
        (table("hours,Censor", "{t},{not_e}"), "--censored Censor", {"censored": "Censor"}),
        (table("hours,is done", "{t},yes", "{t},no"), "--event 'is done'", {"event": "is done"}),
        (table("time,status", "{t},2", "{t},1"), "--event status if 2 is a failure", {"event": "status"}),
        (table("time,event", "{t},1", "{t},2"), "--event event=1", {"event": "event=1"}),
        (table("km,how", "{t},Mode{i}", "{t},Censored"), "--censored how=", {"censored": "how=censored"}),
        (table("Stunden;Befund", "{t};kaputt", "{t};läuft"), "--event Befund=", {"event": "Befund=kaputt"}),
        (table("hours,note", "{t},", "{t},+"), "--censored note=", {"censored": "note=+"}),
        (table("hours,note", "{t},", "{t},still running"), "column note", {"censored": "note=still running"}),
        (table("AVAL,CNSR", "{t},0", "{t},{i}"), "column CNSR", {"event": "CNSR=0"}),
        (table("time,failed,outcome", "{t},{e},Failed"), "column failed", {"event": "failed"}),
        (table("hours,grade", "{t},F", "{t},C"), "--event grade", {"event": "grade"}),
        (table("hours,leak test", "{t},Fail", "{t},Pass"), "column leak test", {"event": "leak test"}),
        (table("load,life,event", "{c},{t} h,{e}"), r"\(load, life\).*--column", {"columns": "life"}),
    ],
)
def test_a_doubtful_file_is_refused_with_the_option_that_settles_it(read, text, remedy, options):
    with pytest.raises(ValueError, match=remedy):
        read(text)
    assert values(read(text, **options)) == {"x": TIMES, "event": EVENTS}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("serial", "40{t}"), "serial seems only to number"),
        (table("sample,outcome", "{i},Failed", "{i},Censored"), "sample seems only to number"),
        (table("unit,life", "{i},{t} h", "{i},{t} d"), "line 3 .*'712 d' is not in the unit of '294 h'"),
        (table("time,unit", "{t},hours", "{t},days"), "different units"),
        (table("temp,life", "{c},about {t}"), r"\(temp, life\)"),
        (table("age,began,ended", "{t},2020-01-0{i},2021-03-0{i}"), "dates are not lifetimes"),
        (table("period,returns", "{i},{t}"), r"\(period, returns\)"),
        (table("load,time to failure,event", "{c},{t} h,{e}"), r"\(load, time to failure\)"),
        (table("time,n", "{t},{c}"), "--count n"),
        (table("failure time,suspended", "{t},{c}"), "--removed suspended"),
        (table("failed at,withdrawn", "{t},{c}"), "--removed withdrawn"),
        (table("cycles,frequency", "{t},{c}"), "--count frequency"),
        (table("hours,freq", "{t},50", "{t},60"), "--count freq"),
        ("time (mm:ss)\n15:30\n1:02:10\n", "line 3 .*mixes m:ss with h:mm:ss"),
        ("935.9*\n7\n9\n", r"line 1: .* 12\+"),
        (table("entry,time", "{i},{t}"), "--entry entry"),
        (table("start,stop,event", "{c},{t},{e}"), "--entry START --column END"),
        (table("time,event", "{t}+,1"), r"line 2 .*\+ marks a censored time"),
        ("hours,outcome\n,Failed\n5,Censored\n7,Failed\n", "line 2 .*empty"),
        ("unit,hours\nA,\nB,5\nC,7\n", "line 2 .*empty"),
        (",F\n5,S\n7,F\n", "line 1 .*empty"),
        ("failures,suspensions\n5,7\nNA,8\n6,\n", "line 3 .*missing within the list of column failures"),
        ("left,right\ninf,3\n1,4\n", "line 2 .*'inf' is not a number"),
        ("left,right\n,3\n,7\n,4\n", "column left may be one end"),
        ("left,right\n1,3\n5,4\n", "line 3 .*not the lower and upper end"),
        ("left,right\n1,3\nNA,\n", "line 3 .*both empty"),
        ("left,right,state\n1,3,F\n4,5,S\n", "line 3 .*marked as censored"),
        ("left,right\n1 h,3 d\n4 h,5 d\n", "right is in days, and another in hours"),
        ("time\n7\n5-6\n9\n", "line 3 .*--upper"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("left,right\nNA,3\n2,2\n4,Inf\n1,5\n", {}),
        ("id,upper_bound,lower_bound\n1,3,0\n2,2,2\n3,,4\n4,5,1\n", {}),
        ("Start,End\n*,3\n2,2\n4,*\n1,5\n", {"upper": "End"}),
        ("Last Inspected,State,End Time\n0,F,3\n2,F,2\n4,S,4\n1,F,5\n", {"upper": "End Time"}),
    ],
)
def test_intervals(read, text, options):
    data = read(text, **options)
    assert values(data) == {"x": [0, 2, 4, 1], "upper": [3, 2, np.inf, 5]}
    assert data.reading.startswith("4 units, 1 right-censored, 1 left-censored, 1 interval-censored.")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("failures,right_censored\n5,7\n6,8\n,9\n", {}),
        ("unit,Failure time,Suspension time\n1,,7\n2,5,\n3,,8\n4,6,\n5,,9\n", {}),
        ("a,b\n5,7\n6,8\n,9\n", {"suspensions": "b"}),
    ],
)
def test_failures_and_suspensions_in_two_columns(read, text, options):
    assert values(read(text, **options)) == {"x": [5, 6, 7, 8, 9], "event": [1, 1, 0, 0, 0]}


def test_a_life_table_keeps_the_lines_of_its_rows(read):
    data = read("month,died,left\n1,3,0\n2,0,4\n3,5,9\n", count="died", removed="left")
    assert values(data) == {"x": [1, 3, 2, 3], "event": [1, 1, 0, 0], "count": [3, 5, 4, 9]}
    assert data.place(2).endswith("line 3 (row 2)")


@pytest.mark.parametrize(
    ("column", "failure", "survivor", "remedy"),
    [
        ("outcome", "Failed", "Censored", "--event outcome"),
        ("x", "True", "False", "--event x"),
        ("CNSR", "0", "1", "--censored CNSR"),
        ("qty", "{c}", "{c}", "--count qty"),
        ("upper", "{t}9", "", "--upper"),
        ("entry", "{c}", "{c}", "--entry entry"),
    ],
)
def test_once_the_lifetimes_are_named_other_columns_only_warn(read, column, failure, survivor, remedy):
    data = read(table(f"time,{column},load", f"{{t}},{failure},{{c}}", f"{{t}},{survivor},{{c}}"), "time")
    (warning,) = data.warnings
    assert values(data) == {"x": TIMES} and f"column {column}" in warning and remedy in warning


@pytest.mark.parametrize(
    ("column", "failure", "survivor"),
    [
        ("machine_failure", "True", "False"),
        ("Treatment failure", "Yes", "No"),
        ("machine halted", "yes", "no"),
        ("label", "True", "False"),
        ("date_of_death", "2024-03-0{i}", ""),
        ("cause of failure", "wear {i}", "none"),
        ("defect", "crack {i}", ""),
        ("code", "F{i}", "S"),
        ("cracked", "✓", ""),
        ("notes", "", "halted"),
        ("leaked", "maybe {i}", "N"),
    ],
)
def test_a_column_that_parts_the_units_is_never_passed_over(read, column, failure, survivor):
    text = table(f"hours,{column}", f"{{t}},{failure}", f"{{t}},{survivor}").replace("maybe 1", "Y")
    with pytest.raises(ValueError, match=f"column {column} may mark censoring"):
        read(text)
    assert f"column {column} may mark censoring" in read(text, "hours").warnings[0]
    assert values(read(text, censored=f"{column}={survivor}")) == {"x": TIMES, "event": EVENTS}


@pytest.mark.parametrize(
    ("failure", "survivor", "warnings"), [("Fail", "Pass", 0), ("Pass", "Fail", 1), ("Fail", "Fail", 1)]
)
def test_a_column_called_event_prevails_over_another_status(read, failure, survivor, warnings):
    data = read(table("hours,event,result", f"{{t}},1,{failure}", f"{{t}},0,{survivor}"))
    assert values(data) == {"x": TIMES, "event": EVENTS} and len(data.warnings) == warnings
    assert data.reading.endswith("Columns not used: result.")


@pytest.mark.parametrize(("name", "unit"), [("time (mm:ss)", "minutes"), ("time (hh:mm)", "hours")])
def test_the_heading_gives_the_unit_of_a_duration(read, name, unit):
    data = read(f"{name}\n15:30\n7:45\n")
    assert data.x.tolist() == [15.5, 7.75] and f"in {unit}" in data.reading


def test_interval_ends_are_pairs_only_when_both_are_named(read):
    text = "left,right\n1,3\n2,5\n"
    with pytest.raises(ValueError, match="--column left --upper right"):
        read(text, dimension=2)
    data = read(text, ["left", "right"])
    assert data.x.shape == (2, 2) and "--upper right" in data.warnings[0]
    assert not read(text + "7,4\n", dimension=2).warnings


def test_a_status_that_goes_against_its_name_warns(read):
    assert "--censored CNSR" in read(table("t,CNSR", "{t},{e}"), event="CNSR").warnings[0]
    assert "--event failed" in read(table("t,failed", "{t},{e}"), censored="failed").warnings[0]
    assert not read(table("t,censored", "{t},F", "{t},S"), event="censored").warnings


def test_a_listed_code_must_occur(read):
    with pytest.raises(ValueError, match="did you mean 'kaputt'"):
        read(table("t,x", "{t},kaputt", "{t},gut"), event="x=kaput")


def test_the_status_of_a_long_sorted_file_is_found_at_any_row(read):
    rows = ["7.5,worn"] * 1500
    with pytest.raises(ValueError, match="column note may mark censoring"):
        read("\n".join(["time,note", *rows, "9,suspended", *rows]))


def test_durations_in_workbooks_and_parquet_are_hours(tmp_path):
    hours = [5.5, 24, 948.25]
    durations = [datetime.timedelta(hours=value) for value in hours]
    book = openpyxl.Workbook()
    for row in [("unit", "life"), *enumerate(durations, 1)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    pq.write_table(pa.table({"unit": [1, 2, 3], "life": durations}), tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        data = read_lifetimes(tmp_path / name)
        assert data.x.tolist() == hours and "in hours" in data.reading
