"""Bytes to text, in whichever encoding an editor or a spreadsheet saved them."""

import codecs

from ...errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, name: str) -> tuple[str, str]:
    """The text, and a warning if its code page had to be assumed (else "")."""
    encoding, warning = marked_encoding(data), ""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8"):
            raise InputError(f"{name} is {encoding} text that is damaged or cut short.") from None
        line = data.count(b"\n", 0, error.start) + 1
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        warning = (
            f"{name}, line {line}: not UTF-8, so read as Windows-1252 (Western). If letters look "
            "wrong, save the file as UTF-8."
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. From a spreadsheet, save it as CSV.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n"), warning


def decode_text(data: bytes, name: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    return decode(data, name)[0]


def head_text(data: bytes) -> str:
    """The start of any file as text, good enough to tell its kind."""
    text = data[:100_000].decode(marked_encoding(data) or "utf-8", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
