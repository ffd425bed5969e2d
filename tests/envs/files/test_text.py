import codecs

import pytest

from envs.errors import InputError
from envs.files.text import clean_label, read_text

TEXT = "„Fuß“ café,€1\nsecond line\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "f").write_bytes(TEXT.encode() + "Zoë".encode("cp1252"))
    assert read_text(tmp_path / "f") == TEXT + "Zoë"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("a\nкамень".encode("cp1251"), "line 2: the text's encoding"),
        ("剪刀".encode("gbk"), "line 1: the text's encoding"),
        (codecs.BOM_UTF16_LE + b"a\0b", "damaged utf-16"),
        (b"PK\x03\x04rest", "workbook"),
        (b"\x7fELF\0\0\1\1", "binary"),
        (b"1" * 101, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, words):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / "f", max_bytes=100)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="Cannot read"):
        read_text(tmp_path)


def test_accents_have_one_spelling():
    assert clean_label("cafe\u0301") == "caf\u00e9"


def test_labels_cannot_drive_a_terminal():
    assert clean_label(" a\x1b[2J\n b\u200dc\x07") == "a[2J b\u200dc"
