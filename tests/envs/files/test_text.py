import codecs

import pytest

from envs.errors import InputError
from envs.files.text import clean_label, read_text

TEXT = "„Fuß“ café,€1\nsecond line\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


def table(labels):
    return "".join(f"{label},1,-1\n" for label in labels.split())


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        ("Kamień Papier Nożyce", "cp1250"),
        ("Kámen Nůžky Papír", "cp1250"),
        ("Камень Ножницы Бумага", "cp1251"),
        ("Schere Fuß Größe café", "cp1252"),
        ("Πέτρα Ψαλίδι Χαρτί", "cp1253"),
    ],
)
def test_code_pages(tmp_path, labels, encoding):
    (tmp_path / "f").write_bytes(table(labels).encode(encoding))
    assert read_text(tmp_path / "f") == table(labels)


@pytest.mark.parametrize(
    "labels", ["café thé été", "ação não pão", "A♠ K♥", "£3 ½", "$1 +-+", "coding:cp1251 é"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("copies", [1, 500])
def test_unicode_is_never_taken_for_a_code_page(tmp_path, labels, encoding, copies):
    (tmp_path / "f").write_bytes((table(labels) * copies).encode(encoding))
    assert read_text(tmp_path / "f") == table(labels) * copies


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("1,2\n".encode("utf-16-le"), "UTF-16 without its byte-order mark"),
        (codecs.BOM_UTF16_LE + b"a\0b", "Save it as text, in UTF-8"),
        (b"PK\x03\x04\x14\0\x06\0", "workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "workbook"),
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
