import numpy as np
import pyarrow as pa
import pytest

from lifedist_workflow.stages import storage


@pytest.mark.parametrize("length", [4, 128])
def test_zeroed_bytes_anywhere_never_change_a_value(tmp_path, length):
    values = np.random.default_rng(1).random((300, 3))
    table = pa.table({"a": values[:, 0], "x": storage.list_column(values), "status": ["yes", "no"] * 150})
    storage.write(path := str(tmp_path / "file.parquet"), table)
    whole, refused = (tmp_path / "file.parquet").read_bytes(), 0
    starts = range(0, len(whole) - length, 7)
    for start in starts:
        (tmp_path / f"{start}").write_bytes(whole[:start] + bytes(length) + whole[start + length :])
        try:
            assert storage.read(str(tmp_path / f"{start}")).to_pydict() == table.to_pydict()
        except ValueError as error:
            refused += "is damaged" in str(error)
        (tmp_path / f"{start}").unlink()
    assert refused > 0.9 * len(starts) and storage.read(path).equals(table)


def test_a_file_records_the_versions_behind_what_it_was_made_from(tmp_path, monkeypatch):
    table, old, new = pa.table({"a": [1]}), str(tmp_path / "old"), str(tmp_path / "new")
    with monkeypatch.context() as patch:
        patch.setattr(storage, "_installed", lambda: {"numpy": "1.0"})
        storage.write(old, table)
    with storage.job("abc"):
        storage.write(new, storage.read(old), seed=3)
    found = storage.provenance(new)
    assert (found.seed, found.code, found.versions["numpy"]) == ("3", "abc", {"1.0", np.__version__})
