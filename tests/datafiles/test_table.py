import math
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from paths import DATA

from lifedist_workflow.datafiles import files
from lifedist_workflow.datafiles.layout import Layout
from lifedist_workflow.datafiles.life_data.table import read_table


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "method,n,mse\nem,50,0.0040\n\namle,100,\nmle,200,1.5e-3\n",
        "method;n;mse\nem;50;0,0040\n;;\namle;100\nmle;200;1,5e-3\n",
    ],
)
def test_a_table_keeps_its_text_and_lines(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    table = read_table(tmp_path / "a.csv")
    assert table.names == ["method", "n", "mse"]
    assert table.columns[table.index("Method")] == ["em", "amle", "mle"]
    assert table.lines == [2, 4, 5]
    assert table.numbers("mse", allow_empty=True) == pytest.approx([0.004, math.nan, 0.0015], nan_ok=True)
    with pytest.raises(ValueError, match=r"line 4 .*column mse.*empty"):
        table.numbers("mse")


def test_csv_needs_no_heavy_library():
    code = (
        "import sys; from lifedist_workflow.datafiles.life_data.table import read_table;"
        "read_table(sys.argv[1]).numbers('n');"
        "print({'numpy', 'pandas', 'pyarrow', 'openpyxl'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, DATA / "gel_table1.csv"], text=True)
    assert printed.strip() == "set()"


def test_workbook_with_a_title_a_margin_and_a_sheet_of_notes(tmp_path):
    rows = [["Fans"], [], [None, "time", "event"], [None, 1.234, True], [], [None, "۲٫۵", False]]
    table = read_table(workbook(tmp_path / "a.xlsx", notes=[["Read me"]], data=rows))
    assert (table.names, table.lines) == (["time", "event"], [4, 6])
    assert table.numbers("time") == [1.234, 2.5]


def test_a_stored_number_is_never_read_as_thousands(tmp_path):
    table = read_table(workbook(tmp_path / "a.xlsx", data=[["time"], ["2,5"], [1.234]]))
    with pytest.raises(ValueError, match="sheet row 2"):
        table.numbers("time")


def test_several_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[[1], [2]], B=[[3], [4]])
    with pytest.raises(ValueError, match=r"\(A, B\).*--sheet"):
        read_table(path)
    assert read_table(path, Layout(sheet="b")).numbers(0) == [3, 4]


def test_parquet_keeps_every_bit_and_every_null(tmp_path):
    values = [0.1 + 0.2, 1e-300, 1.234, 2.0**70]
    pq.write_table(pa.table({"time": values, "gap": [1, None, 2, 3]}), tmp_path / "a")
    table = read_table(tmp_path / "a")
    assert table.numbers("time") == values
    with pytest.raises(ValueError, match=r"record 2 .*empty"):
        table.numbers("gap")


def test_truncated_files_are_named(tmp_path):
    pq.write_table(pa.table({"time": range(100)}), tmp_path / "a.parquet")
    for path in (tmp_path / "a.parquet", workbook(tmp_path / "a.xlsx", data=[[1], [2]])):
        path.write_bytes(path.read_bytes()[:-50])
        with pytest.raises(ValueError, match=f"{path.name}: not a readable"):
            read_table(path)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    (tmp_path / "long.csv").write_text("1\n" * (files.MAX_ROWS + 2))
    pq.write_table(pa.table({"time": pa.repeat(1, files.MAX_ROWS + 1)}), tmp_path / "long.parquet")
    monkeypatch.setattr(files, "_MAX_EXPANDED_BYTES", 10**6)
    with zipfile.ZipFile(workbook(tmp_path / "wide.xlsx", data=[[1]]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    causes = {"large.csv": "250 MB", "long.csv": "rows", "long.parquet": "rows", "wide.xlsx": "expands"}
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            read_table(tmp_path / name)
