"""A facility means the same however it was saved."""

import json

import pytest

from streams.files.facility import load_facility
from tests.support.north import NORTH, edited


def test_the_example_is_read_as_written():
    north = load_facility(NORTH)
    pet1, (inject, scan) = north.resources[0], north.procedures[0].steps
    assert (pet1.open[0].from_, pet1.open[0].to, pet1.overtime_minutes) == ("08:00", "17:00", 60)
    assert inject.choices == (("injector",), ("nurse1", "nurse2"))
    assert (inject.dose.mbq, scan.minutes) == (300, {"pet1": 20, "pet2": 15})
    assert (scan.wait.min_minutes, scan.wait.max_minutes, scan.wait.stretch) == (55, 75, 0.1)
    assert north.procedures[0].codes == ("78815",)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \t\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    path = edited(tmp_path, {"id: north": "id: Liège"})
    path.write_bytes(path.read_text("utf-8").replace("\n", ending).encode(encoding))
    assert load_facility(path).model_dump() == load_facility(NORTH).model_dump() | {"id": "Liège"}


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_a_comment_may_be_in_any_code_page(tmp_path, encoding):
    path = tmp_path / "north.yaml"
    path.write_bytes("  # Отделение\n".encode(encoding) + NORTH.read_bytes())
    assert load_facility(path).model_dump() == load_facility(NORTH).model_dump()


@pytest.mark.parametrize(
    "style", [{}, {"indent": "\t"}, {"separators": (",", ":")}, {"ensure_ascii": False}]
)
def test_json(tmp_path, style):
    data = load_facility(NORTH).model_dump() | {"id": "nörd/🏥"}
    (tmp_path / "north.json").write_text(json.dumps(data, **style), encoding="utf-8")
    assert load_facility(tmp_path / "north.json").model_dump() == data


def test_bare_text_is_not_turned_into_something_else(tmp_path):
    edits = {"id: north": "id: no", '"17:00"': "17:00", '"78815"': "007, 1.10, 2026-03-02"}
    north = load_facility(edited(tmp_path, edits))
    assert (north.id, north.resources[0].open[0].to) == ("no", "17:00")
    assert north.procedures[0].codes == ("007", "1.10", "2026-03-02")


def test_own_keys_win_over_merged_ones(tmp_path):
    edits = {
        "{id: chairs-a,": "&chairs {id: chairs-a,",
        "{id: chairs-b, capacity: 3, zone: suite-b}": "{id: chairs-b, zone: suite-b, <<: *chairs}",
    }
    assert load_facility(edited(tmp_path, edits)).model_dump() == load_facility(NORTH).model_dump()
