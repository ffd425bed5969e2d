"""Standard streams that take any text, whatever their encoding."""

import codecs
import io
import sys
import unicodedata

_PLAIN = {"−": "-", "–": "-", "—": "-", "×": "x", "÷": "/", "±": "+-", "√": "sqrt ", "≤": "<=", "≥": ">="}
_PLAIN |= {"…": "~", "♠": "s", "♥": "h", "♦": "d", "♣": "c"}


def tolerate_any_encoding() -> None:
    """A pipe on Windows is cp1252, which lacks the help's Greek letters and the labels of many games."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")
    if isinstance(sys.stdin, io.TextIOWrapper) and sys.stdin.errors == "strict":
        sys.stdin.reconfigure(errors="replace")


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character, after = error.object[error.start], error.start + 1
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name, which a script may need as it was
        return character.encode("ascii", "surrogateescape"), after
    name, similar = unicodedata.name(character, ""), unicodedata.normalize("NFKC", character)
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[3].lower().replace("lamda", "lambda"), after
    return _PLAIN.get(character, similar).encode("ascii", "backslashreplace").decode(), after
