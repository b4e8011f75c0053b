"""Text as people save and type it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from lbmbc.errors import InputError
from lbmbc.resources import format_bytes

UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for a byte of an unknown code page: harmless in a comment, ambiguous in a value."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SIGNS = str.maketrans(
    dict.fromkeys("−‐‑‒–—﹣", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
)


def read_bytes(path: Path, count: int) -> bytes:
    """The first `count` bytes of a file, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            return (gzip.GzipFile(fileobj=file) if packed else file).read(count)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("is a damaged gzip file. Copy it again.", where=str(path)) from None
    except OSError as error:
        reason = f"cannot be read: {error.strerror}. Check the path."
        raise InputError(reason, where=str(path)) from None


def read_text(path: Path, limit: int) -> str:
    """A file of at most `limit` bytes, with plain spaces and line ends."""
    raw = read_bytes(path, limit + 1)
    text = _decoded(raw).rstrip("\x1a\0")
    if "\0" in text:
        reason = "is not a text file. Check the path, or save it as plain text."
        raise InputError(reason, where=str(path))
    if len(raw) > limit:
        reason = f"is larger than the limit of {format_bytes(limit)}. Put bulk data in a .npy file."
        raise InputError(reason, where=str(path))
    text = re.sub("[\ufeff\u200b-\u200f\u2060]", "", text)
    return re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", re.sub("\r+\n?", "\n", text))


def _decoded(raw: bytes) -> str:
    encoding = _encoding(raw)
    if encoding != "utf-8":
        return raw.decode(encoding, errors="replace")
    return re.sub("[\udc80-\udcff]+", _western, raw.decode(errors="surrogateescape"))


def _western(stray: re.Match[str]) -> str:
    """Bytes that are not UTF-8, as Windows-1252. Other scripts show by having many in a row."""
    raw = stray[0].encode(errors="surrogateescape")
    return raw.decode("cp1252", errors="replace") if len(raw) <= 3 else UNDECODED


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of its ASCII characters.
    for half, encoding in ((raw[1:400:2], "utf-16-le"), (raw[:400:2], "utf-16-be")):
        if half and half.count(0) > len(half) / 2:
            return encoding
    return "utf-8"


def plain_signs(text: str) -> str:
    """Typographic minus, times and division signs, and full-width characters, as ASCII."""
    return text.translate(_SIGNS)
