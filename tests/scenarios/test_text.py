import os
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.reading.text import read_text
from scheduling.errors import InputError

CONTENT = "name: Hôpital\ncost: 5 €\n"


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_text(path, 1)
    assert caught.value.place == str(path)
    assert caught.value.remedy
    return str(caught.value)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end):
    path = tmp_path / "a.yaml"
    path.write_bytes(CONTENT.replace("\n", line_end).encode(encoding))
    assert read_text(path, 1) == CONTENT


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04rest", "workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "binary"),
        (b"a" * 5000 + b"\x00b", "binary"),
        (b"\xef\xbb\xbfcaf\xe9", "damaged"),
    ],
    ids=["xlsx", "xls", "pdf", "bytes", "late zero", "false mark"],
)
def test_other_kinds_of_file_are_named(tmp_path, content, words):
    path = tmp_path / "log.csv"
    path.write_bytes(content)
    assert words in refusal(path)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "Hospital.yaml").touch()
    assert "Hospital.yaml'?" in refusal(tmp_path / "hospital.yml")
    assert "Check its name" in refusal(tmp_path / "log.csv")
    assert "Check the folder" in refusal(tmp_path / "absent" / "log.csv")
    assert "no such file" in refusal("a\x00b")


def test_a_folder_is_refused(tmp_path):
    assert "folder" in refusal(tmp_path)


def test_an_unreadable_file_gives_the_reason(tmp_path, monkeypatch):
    def deny(*_):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "log.csv").touch()
    monkeypatch.setattr(Path, "open", deny)
    assert "Permission denied" in refusal(tmp_path / "log.csv")


def test_the_size_limit_is_named(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes(b"1" * 10**6)
    assert len(read_text(path, 1)) == 10**6
    path.write_bytes(b"1" * (10**6 + 1))
    assert "limit of 1 MB" in refusal(path)


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="pipes have no names here")
def test_a_pipe_is_read():
    reading, writing = os.pipe()
    os.write(writing, CONTENT.encode())
    os.close(writing)
    assert read_text(f"/dev/fd/{reading}", 1) == CONTENT
    os.close(reading)


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf"]), st.binary())
def test_any_bytes_give_clean_text_or_an_input_error(tmp_path_factory, mark, content):
    path = tmp_path_factory.getbasetemp() / "bytes"
    path.write_bytes(mark + content)
    with suppress(InputError):
        assert not {"\r", "\x00"} & set(read_text(path, 1))
