"""Decoding text as editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SIGNS = {"\N{ARABIC DECIMAL SEPARATOR}": ".", "\N{FULLWIDTH FULL STOP}": ".", "\N{MINUS SIGN}": "-"}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def read_unicode(path: str | Path, limit_bytes: int) -> str:
    """The text of a file whose words matter, so that its code page may not be guessed."""
    data = read_bytes(path, limit_bytes)
    return decode(data, path, _unicode_encoding(data) or "utf-8")


def read_bytes(path: str | Path, limit_bytes: int) -> bytes:
    with Path(path).open("rb") as file:
        if Path(path).stat().st_size <= limit_bytes:
            # A pipe has no size, so the read is bounded too.
            data = file.read(limit_bytes + 1)
            if len(data) <= limit_bytes:
                return data
    raise ValueError(f"{path}: the file is larger than the limit of {limit_bytes / 1e6:.3g} MB")


def decode(data: bytes, path: str | Path, encoding: str | None = None) -> str:
    """The text without a byte-order mark, and with \\n for every line end."""
    encoding = encoding or _unicode_encoding(data) or _code_page(data)
    try:
        # Code pages have unassigned bytes, which can only be in words, never in numbers.
        text = data.decode(encoding, "replace" if encoding.startswith("cp") else "strict")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; examples: utf-8, cp1250, cp1256") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"{path}, line {line}: the text is not valid {encoding}; save it as UTF-8") from None
    # Ctrl-Z is the end-of-file mark of DOS.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(f"{path}, line {line}: binary data where text was expected")
    return text


def ascii_digits(text: str) -> str:
    """`text` with the digits of any script, their decimal points and the minus sign in ASCII."""
    if text.isascii():
        return text
    for character in set(text):
        if character.isdecimal() and not character.isascii():
            text = text.replace(character, str(unicodedata.decimal(character)))
    for sign, plain in _SIGNS.items():
        text = text.replace(sign, plain)
    return text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if b"\0" in head:
        # Without a mark, the right width and byte order is the one that shows the most ASCII.
        shown = {wide: len(re.findall("[\t-~]", head.decode(wide, "ignore"))) for wide in _WIDE_ENCODINGS}
        if max(shown.values()) > len(head) // 100 + 1:
            return max(shown, key=shown.__getitem__)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Western, unless whole words are outside ASCII: then Arabic if they read as Arabic, or else Cyrillic."""
    words = b"".join(re.findall(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}(?![A-Za-z])", data[:100_000]))
    if not words:
        return "cp1252"
    letters = [character for character in words.decode("cp1256") if character.isalpha()]
    if not letters:
        return "cp1252"
    return "cp1256" if all("ARABIC" in unicodedata.name(letter) for letter in letters) else "cp1251"
