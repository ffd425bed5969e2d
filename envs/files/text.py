"""The one place that turns a user's file into text."""

import codecs
import re
import unicodedata
from pathlib import Path

from envs.errors import InputError
from envs.storage import expand_home

MEGABYTE = 2**20
# Apostrophes before a formula match too, so that no two labels are written alike.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+")

MAX_BYTES = 64 * MEGABYTE

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Undecoded bytes stand in a string as surrogates. Western languages never have four of them in a row.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") for byte in range(128, 256)}
_NOT_WINDOWS_1252 = re.compile("[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff]{4}")
_JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"  # Unprintable, but part of words and emoji.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252 text, without its byte-order mark and with \\n line ends."""
    data = _read_bytes(Path(expand_home(path)), max_bytes)
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as CSV or plain text.")
    try:
        text = _decode(data, str(path))
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is damaged {error.encoding} text. Save it again as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is a binary file, not text. Save it as UTF-8 text.")
    # Joined files carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def error_at(name: str, line: int, message: str) -> InputError:
    """An error that points at a line of a file."""
    return InputError(f"{name}, line {line}: {message}")


def quote(text: str, limit: int = 60) -> str:
    """A user's text as a message shows it: on one line, short, with control characters spelled out."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def clean_label(text: str) -> str:
    """A label on one line, without characters that a terminal would act on."""
    label = " ".join(unicodedata.normalize("NFC", text).split())
    return label if label.isprintable() else "".join(c for c in label if c.isprintable() or c in _JOINERS)


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)  # A pipe reports no size.
            if len(data) <= max_bytes:
                return data
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a readable file.") from None
    raise InputError(f"{path} is larger than the limit of {max_bytes // MEGABYTE} MB for such a file.")


def _decode(data: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows in the zero half of every Latin character.
    head = data[:4096]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(data.removeprefix(codecs.BOM_UTF8), name)


def _decode_legacy(data: bytes, name: str) -> str:
    """Windows-1252, alone or as stray bytes in UTF-8. Nothing tells other code pages from each other."""
    text = data.decode("utf-8", errors="surrogateescape")
    non_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    stray = len(data) - len(text.encode("utf-8", errors="ignore"))
    if 2 * stray >= non_ascii:  # What looked like UTF-8 was chance.
        text = data.decode("ascii", errors="surrogateescape")
    if foreign := _NOT_WINDOWS_1252.search(text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise error_at(name, line, "the text's encoding is neither UTF-8 nor Windows-1252. Save it as UTF-8.")
    return text.translate(_WINDOWS_1252)


def escape_formula(label: str) -> str:
    """The label, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{label}" if _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label) else label
