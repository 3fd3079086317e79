import pytest

from streams.files.errors import FileMistakes
from streams.files.lines import read_lines
from streams.files.text import utf8_lines

LINES = ['{"case": "Zoé"}', "", '{"case": "Conceição"}']


def read(tmp_path, content):
    (tmp_path / "day.jsonl").write_bytes(content)
    return list(read_lines(str(tmp_path / "day.jsonl")))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_lines_come_out_the_same_wherever_chunks_end(encoding, ending):
    content = ending.join(LINES).encode(encoding)
    for size in (1, 2, 3, 7, len(content)):
        chunks = [content[at : at + size] for at in range(0, len(content), size)]
        assert [line.decode() for line in utf8_lines(chunks, "day")] == LINES


def test_a_line_is_given_before_the_next_chunk_is_asked_for():
    chunks = iter([b"1\n", b"2\r", b"\n3\n"])
    lines = utf8_lines(chunks, "day")
    assert (next(lines), next(lines)) == (b"1", b"2")
    assert list(chunks) == [b"\n3\n"]


def test_blank_lines_are_skipped_and_counted(tmp_path):
    assert read(tmp_path, b"\n \t\na\r\n\r\nb\n\x1a") == [(3, b"a"), (5, b"b")]


def test_only_ascii_line_ends_end_a_line(tmp_path):
    line = '{"case": "a\u2028b\x85c"}'.encode()
    assert read(tmp_path, line) == [(1, line)]


def test_files_that_were_joined_lose_their_marks(tmp_path):
    assert read(tmp_path, "a\n".encode("utf-8-sig") * 2) == [(1, b"a"), (2, b"a")]


def test_stray_bytes_at_the_start_cost_only_their_line(tmp_path):
    assert read(tmp_path, b"\xff\xfe\x81\n{}\n")[1:] == [(2, b"{}")]


def test_a_guess_at_windows_1252_is_told_once(tmp_path, caplog):
    read(tmp_path, "\n".join(LINES).encode("cp1252"))
    [warning] = caplog.messages
    assert warning.endswith("day.jsonl:1: this is not UTF-8; reading it as Windows-1252")


def test_western_punctuation_beside_an_accent_is_still_windows_1252(tmp_path):
    line = "# «\xa0Été\xa0», “café”, Größe… 20\xa0°C"
    assert read(tmp_path, line.encode("cp1252")) == [(1, line.encode())]


def test_a_code_page_that_is_named_reads_only_the_lines_that_are_not_utf_8():
    content = "Иван\n".encode("cp1251") + "Zoé\n".encode()
    assert [line.decode() for line in utf8_lines([content], "day", "cp1251")] == ["Иван", "Zoé"]


def test_a_reader_of_events_alone_says_that_it_was_given_a_spreadsheet(tmp_path):
    with pytest.raises(FileMistakes, match="it is a spreadsheet"):
        read(tmp_path, b"case,procedure,appointment\n")


@pytest.mark.parametrize(
    "line",
    [
        "Иван".encode("cp1251"),
        "患者".encode("gbk"),
        "환자".encode("cp949"),
        "zoé".encode("gbk"),
        "Zoé ".encode() + b"\xeb",
    ],
)
def test_other_code_pages_are_left_to_be_refused_and_not_misread(tmp_path, line):
    assert read(tmp_path, line) == [(1, line)]


@pytest.mark.parametrize("content", [b'[{"id": "e1"}]', b'{\n  "id": "e1"\n}'])
def test_a_json_document_is_pointed_out(tmp_path, caplog, content):
    read(tmp_path, content)
    assert "this is not JSON Lines" in caplog.text


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileMistakes, match=r"gone\.jsonl: cannot be read: no such file"):
        list(read_lines(str(tmp_path / "gone.jsonl")))
