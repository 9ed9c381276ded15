import pytest

from lifedist_workflow.datafiles.text import ascii_digits, decode, read_bytes

WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


def read_text(path, limit, encoding=None):
    return decode(read_bytes(path, limit), path, encoding)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
@pytest.mark.parametrize("text", ["n: 5\ntitle: Kuş\n", "زمان\n۱۲٫۵\n۳۴٫۲۵\n", "seed: 1"])
def test_unicode_with_or_without_a_mark(tmp_path, text, encoding, mark):
    (tmp_path / "a").write_bytes((mark + text).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("durée (µs) – Größe", "cp1252"), ("زمان شکست", "cp1256"), ("время отказа", "cp1251")],
)
def test_code_pages(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


def test_a_named_encoding_overrides_detection(tmp_path):
    (tmp_path / "a").write_bytes("čas".encode("cp1250"))
    assert read_text(tmp_path / "a", 1000, "cp1250") == "čas"


def test_every_line_end(tmp_path):
    (tmp_path / "a").write_bytes(b"a\r\nb\rc\n\x1a")
    assert read_text(tmp_path / "a", 1000) == "a\nb\nc\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"1" * 1001, "larger than the limit"),
        (b"time\n\x01\x02", "line 2: binary data"),
        ("a\nbc".encode("utf-16")[:-1], "line 2: the text is not valid utf-16"),
    ],
)
def test_refusals(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        read_text(tmp_path / "a", 1000)


def test_digits_of_other_scripts():
    assert ascii_digits("−۱۲٫۵ و ٣٤ x²") == "-12.5 و 34 x²"
