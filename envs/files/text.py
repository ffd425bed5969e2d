"""The one place that turns a user's file into text."""

import re
import unicodedata
from pathlib import Path

import charset_normalizer

from envs.errors import InputError, require
from envs.storage import expand_home

MEGABYTE = 2**20
# Apostrophes before a formula match too, so that no two labels are written alike.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+")

MAX_BYTES = 64 * MEGABYTE

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1250", "cp1251", "cp1252", "cp1253"]
_JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"  # Unprintable, but part of words and emoji.


def read_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """A file's text, without byte-order marks and with \\n line ends."""
    text = decode(_read_bytes(Path(expand_home(path)), max_bytes), path)
    kinds = "a workbook, another binary file, or UTF-16 without its byte-order mark"
    require("\0" not in text, f"{path} is {kinds}. Save it as CSV or plain text, in UTF-8.")
    return text


def decode(data: bytes, path: Path) -> str:
    # The library would rate valid UTF-8 such as "été" or "A♠" below its own garbling in a code page.
    # Given one sample that is longer than the data, it rates only the code pages, and valid Unicode wins.
    match = charset_normalizer.from_bytes(
        data,
        steps=0.5,  # type: ignore[arg-type]  # with a whole step, it would shorten the sample
        chunk_size=len(data) + 9,
        threshold=0.5,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    ).best()
    require(match, f"{path} is a workbook, or is not text in a known encoding. Save it as text, in UTF-8.")
    # Joined files carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    return str(match).replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)  # A pipe reports no size.
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a readable file.") from None
    require(len(data) <= max_bytes, f"{path} is larger than the limit of {max_bytes // MEGABYTE} MB.")
    return data


def escape_formula(label: str) -> str:
    """The label, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{label}" if _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label) else label
