"""Text from the bytes of a file, however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs

from lifecube.common.errors import LifecubeError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Each byte that is not UTF-8, as "surrogateescape" leaves it, and its letter in Windows-1252.
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def decode(data: bytes, name: str) -> str:
    """The text of the file `name`, with plain line ends.

    Bytes that are neither marked, UTF-16 nor UTF-8 are read as Windows-1252. Digits and separators are the same in
    every legacy code page, so another page can garble a word but never a number.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    if encoding == "utf-8" and b"\0" in data[:4096].rstrip(b"\0\x1a"):  # Before the cost of decoding it all.
        raise LifecubeError(f"{name} is not a text file. Save it as UTF-8 text.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise LifecubeError(f"{name} is not a text file, or is damaged. Save it as UTF-8 text.") from error
        text = _legacy(data)
    text = text.rstrip("\0\x1a")  # Padding, and the end-of-file mark of DOS.
    if "\0" in text:
        raise LifecubeError(f"{name} is not a text file. Save it as UTF-8 text.")
    # A tool that appends to a Windows file can leave a second mark inside it, or double each carriage return.
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _legacy(data: bytes) -> str:
    """Windows-1252, unless this is UTF-8 with a few stray bytes, whose other accents and signs must survive."""
    sound = data.decode("utf-8", errors="ignore")
    strays = len(data) - len(sound.encode())
    if len(sound) - len(sound.encode("ascii", errors="ignore")) < strays:
        return data.decode("cp1252", errors="replace")
    return data.decode("utf-8", errors="surrogateescape").translate(_STRAYS)


def _unmarked(data: bytes) -> str:
    """UTF-16 shows in the zero byte beside each digit or Latin letter."""
    start = data.rstrip(b"\0")[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 8:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"
