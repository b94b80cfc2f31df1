import gzip
import io
import random

import pytest

from chessarm_sim.errors import BadInput
from chessarm_sim.files import text
from chessarm_sim.files.text import read_lines, read_text, rereadable, source_name

LINES = ['[White "Réti, Müller"]', "", "1. O–O ½ “good”"]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        path = tmp_path / "file.txt"
        path.write_bytes(data)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\u2028"])
def test_unicode_files_joined_end_to_end(saved, encoding, mark, ending):
    one = (mark + ending.join(LINES) + ending).encode(encoding)
    assert read_text(saved(one + one)).rstrip() == "\n".join(LINES * 2)


@pytest.mark.parametrize(
    ("encoding", "line"),
    [
        ("cp1252", "Réti – Grünfeld, São Paulo… ½–½ “Ståhlberg” O’Kelly"),
        ("cp1252", "é"),
        ("cp1252", "1.\xa0\xa0\xa0\xa0e4"),
        ("cp1250", "Michał Krasenkow, Łódź, Książ"),
        ("cp1251", "Михаил Ботвинник против Василия Смыслова, Москва"),
        ("cp932", "これは東京で行われたチェスの試合です。"),
        ("mac_roman", "Réti and Grünfeld"),
        ("cp850", "Réti and Grünfeld"),
    ],
)
def test_code_pages(saved, encoding, line):
    assert list(read_lines(saved(f"first\r\n{line}\r\n".encode(encoding)))) == ["first", line]


def test_a_code_page_may_begin_late_in_a_utf8_file(saved):
    lines = list(read_lines(saved("Réti\r\n".encode() * 30_000 + "Réti\r\n\x1a".encode("cp1252"))))
    assert lines == ["Réti"] * 30_001


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (random.Random(0).randbytes(500), "binary"),
        (b"text\n" * 20_000 + b"\0\0more", "binary"),
        (gzip.compress(b"1. e4"), "gzip archive"),
        (b"{\\rtf1 1. e4}", "rich-text"),
    ],
    ids=["empty", "blank", "noise", "late NUL", "gzip", "rtf"],
)
def test_what_is_not_text_is_refused(saved, data, reason):
    with pytest.raises(BadInput, match=reason):
        read_text(saved(data))


def test_missing_paths_and_folders_are_refused(tmp_path):
    with pytest.raises(BadInput, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(BadInput, match="is a folder"):
        read_text(tmp_path)


def test_an_endless_line_is_refused(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 1000)
    with pytest.raises(BadInput, match="line of more than 1,000"):
        read_text(saved(b"x" * 2000))


def test_standard_input_can_be_read_twice_under_its_own_name(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("é\r".encode("utf-16"))))
    with rereadable("-") as path:
        assert read_text(path) == read_text(path) == "é\n"
        assert source_name(path) == "standard input"
    assert not path.exists()
