import numpy as np
import pytest

from lifedist_workflow.datafiles.layout import Layout
from lifedist_workflow.datafiles.lifetimes import read_lifetimes


@pytest.fixture
def read(tmp_path):
    def read(text, layout=None, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_lifetimes(tmp_path / "a.csv", layout=layout, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time\n1.5\n12\n1234.25\n",
        "1.5\n12\n1234.25",
        "Life test, 2024\n\ntime\n1.5\n\n 12 \n1234.25\n\n",
        "Table 1\ntime\n1.5\n12\n1234.25\n",
        "# time\n1.5e0\n+12.\n1.23425E+03\n",
        "time\n1,5\n12\n1234,25\n",
        "time;\n1,5;\n12;\n1.234,25;\n",
        "time\n1,5\n12\n1 234,25\n",
        'time\n"1,5"\n12\n"1\u202f234,25"\n',
        'time\n1.5\n12\n"1,234.25"\n',
        "1,5;\n12;\n1.234,25;\n",
        "1.5, 12, 1234.25\n",
        "1.5,12,1234.25\n",
        "1.5 12   1234.25\n",
        "1,5 12 1234,25\n",
        "1,5; 12; 1234,25\n",
        "1,5, 12, 1234,25\n",
        "1.5,\n12,\n1234.25\n",
        "زمان\n\u200f۱٫۵\n۱۲\n۱٬۲۳۴٫۲۵\n",
        "۱/۵، ۱۲، ۱۲۳۴/۲۵",
        "١٫٥\n١٢\n١٢٣٤٫٢٥\n",
        ",time\n0,1.5\n1,12\n2,1234.25\n",
        'unit,time,note\nA,1.5,"worn; ""badly"",\nreplaced"\nB,12,\nC,1234.25\n',
    ],
)
def test_one_column_however_it_is_saved(read, text):
    data = read(text)
    assert data.x.tolist() == [1.5, 12, 1234.25]
    assert not data.keywords


@pytest.mark.parametrize("delimiter", " ,;\t")
def test_one_line_of_hundreds_is_a_list(read, delimiter):
    assert read(delimiter.join(["500", "600", "700", "800"])).x.tolist() == [500, 600, 700, 800]


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n450,1\n12,0\n1150,1\n",
        "Event, Time\n1, 450\n0, 12\n1, 1150\n",
        "sep=;\ntime;event\n450;1\n12;0\n1150;1\n",
        "Fans;;\n;;\n;time;event\n;450,0;1\n;12,0;0\n;1.150,0;1\n",
        "time\tevent\n450\tTRUE\n12\tFALSE\n1150\tTRUE\n",
        "time  event\n 450  1\n  12  0\n1150  1\n",
        "time|event\n450|yes\n12|no\n1150|yes\n",
        "time،event\n۴۵۰،۱\n۱۲،۰\n۱۱۵۰،۱\n",
    ],
)
def test_events_however_they_are_saved(read, text):
    data = read(text)
    assert (data.x.tolist(), data.keywords["event"].tolist()) == ([450, 12, 1150], [1, 0, 1])


@pytest.mark.parametrize(
    ("text", "cause", "layout", "values"),
    [
        ("time\n1,234\n987\n", "line 2.*thousands.*--decimal", Layout(decimal="."), [1234, 987]),
        ("time\n1,234\n2,345\n", "line 2.*thousands.*--decimal", Layout(decimal=","), [1.234, 2.345]),
        ("unit;time\na;987\nb;1.234\n", "line 3.*thousands", Layout(decimal=","), [987, 1234]),
        ("1,5\n2,25\n", "line 1.*one number or two", Layout(decimal=","), [1.5, 2.25]),
        ("1 500\n2 250\n", "line 1.*one number or two", Layout(decimal="."), [1500, 2250]),
        ("Fans\n45,1\n46,0\n", "line 2.*one number or two", Layout(decimal=","), [45.1, 46]),
        ("34kV\n1.5\n2.5\n", "line 1.*--header 1", Layout(header=1), [1.5, 2.5]),
        ("time\nfan\n1.5\n2.5\n", "line 2.*--header 2", Layout(header=2), [1.5, 2.5]),
        ("unit time\nA 1,5\nB 2,5\n", "line 2.*--delimiter", Layout(delimiter=" "), [1.5, 2.5]),
        ("time,note\n1.5,a;1\n2.5,b;2\n", "line 2.*--delimiter", Layout(delimiter=","), [1.5, 2.5]),
        ("1.5 2 3\n4 5\n", "several columns.*--flat", Layout(flat=True), [1.5, 2, 3, 4, 5]),
        ("size,2\nunit,time\na,1.5\nb,2.5\n", "line 2", Layout(header=2), [1.5, 2.5]),
    ],
)
def test_an_ambiguous_file_is_refused_until_a_flag_settles_it(read, text, cause, layout, values):
    with pytest.raises(ValueError, match=cause):
        read(text)
    assert read(text, layout).x.tolist() == values


@pytest.mark.parametrize(
    "damaged",
    ["NaN", "n/a", "#DIV/0!", "O.55", "12h", "12*", "<LOD", "ND", "Not detected", "1.5.2", "about 3", "?"],
)
@pytest.mark.parametrize("before", ["", "time\n", "time\n1.5\n"])
def test_a_damaged_value_is_never_dropped(read, before, damaged):
    with pytest.raises(ValueError, match=f"line {before.count(chr(10)) + 1}"):
        read(f"{before}{damaged}\n2.5\n3.5\n4.5\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no data"),
        ("time\n", "no data"),
        ("time,event\n1.5,1\n,1\n2.5,0\n", "line 3 .*empty"),
        ("time,event\n1.5,1\n2,5,1\n3.5,1\n", "line 3: 3 cells under a header of 2"),
        ("time,event\n1.5,1\n2.5,F\n", "line 3 .*1 for a failure"),
        ("time\n1.5\n2,5\n3.5\n", "line 3 .*decimal mark"),
        ("time\n1.5\n1_000\n", "line 3"),
        ('time,note\n1.5,"a\n2.5,b\n3.5,c\n', "line 2.*quotation mark"),
        ("unit,time\na,1.5\nb,2.5\nTotal,4\n", "line 4.*summary"),
        ("1.5, abc, 2.5", "'abc' is not a number"),
        ("load,time\n7,1.5\n3,2.5\n", r"\(load, time\).*--column"),
    ],
)
def test_refusals_name_cause_and_line(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_named_columns(read):
    text = "id,Hours,dead,R\n1,1.5,1,0\n2,2.5,1,3\n"
    data = read(text, columns="hours", event="dead", removed="4")
    assert (data.x.tolist(), data.keywords["event"].tolist(), data.keywords["removed"].tolist()) == (
        [1.5, 2.5],
        [1, 1],
        [0, 3],
    )
    assert data.unused == ("id",)
    with pytest.raises(ValueError, match="did you mean 'Hours'"):
        read(text, columns="hour")
    with pytest.raises(ValueError, match="named twice"):
        read(text, columns="dead", event="dead")


def test_asking_for_two_columns_settles_the_comma(read):
    assert read("26,20\n63,18\n", dimension=2).x.tolist() == [[26, 20], [63, 18]]
    assert read("26,20\n63,18\n", columns=["2", "1"]).x.tolist() == [[20, 26], [18, 63]]
    assert read("26,1\n63,0\n", event="2").keywords["event"].tolist() == [1, 0]


def test_what_was_skipped_or_assumed_is_noted(read):
    data = read("Life test\n\ntime\n1,5\n\n2,5\n")
    assert data.place(1).endswith("line 6 (row 2)")
    assert data.notes == (
        "skipped as a title: line 1",
        "empty lines skipped: 1",
        "column time was read with decimal commas",
    )


@pytest.mark.parametrize("line", ["{}\n", "{} "])
def test_long_files_keep_every_bit(read, line):
    x = np.random.default_rng(1).exponential(size=20_000).tolist()
    assert read("".join(map(line.format, x))).x.tolist() == x
