"""Each mistake in a facility file is given with its line, its key and its cause."""

import pytest
from pydantic import ConfigDict, ValidationError, create_model

from schemas.mistakes import mistakes_in
from streams.files.errors import FileMistakes
from streams.files.facility import check_facility, load_facility
from tests.support.north import NORTH, edited

INJECT, SCAN = "procedures[0].steps[0]", "procedures[0].steps[1]"
HOLD, NEEDS = "procedures[0].holds[0]", "[[injector], [nurse1, nurse2]]"


def mistakes(path):
    with pytest.raises(FileMistakes) as caught:
        load_facility(path)
    assert {each.file for each in caught.value.mistakes} == {str(path)}
    return [(each.line, each.mistake.key, each.mistake.cause) for each in caught.value.mistakes]


# fmt: off
KEYS = [
    ("overtime_minutes", "overtime", 8, "resources[0].overtime", "mean 'overtime_minutes'?"),
    ("resources:", "resource:", 3, "resource", "did you mean 'resources'?"),
    ("minutes: 10", "minuts: 10", 23, f"{INJECT}.minuts", "did you mean 'minutes'?"),
    ("mbq: 300", "MCi: 8", 25, f"{INJECT}.dose.MCi", "did you mean 'mci'?"),
    ("flow: 1", "flwo: 1", 32, "objective.flwo", "did you mean 'flow'?"),
    ("kind: pet ", "remarks: x", 5, "resources[0].remarks", "choose from id, kind, capacity"),
    ("kind: pet ", "kind: a\n    kind: b", 6, "resources[0].kind", "already given on line 5"),
    ("        minutes: 10\n", "", 22, f"{INJECT}.minutes", "is required"),
]
VALUES = [
    ("id: north", "id:", 1, "id", "must be text, not empty"),
    ("pet1: 20", "pet1: -20", 28, f"{SCAN}.minutes.pet1", "must be more than 0, not -20"),
    ("pet1: 20", "pet1: NaN", 28, f"{SCAN}.minutes.pet1", "must be a finite number, not NaN"),
    ("pet1: 20", "pet1:20", 28, f"{SCAN}.minutes", "put a space after the colon"),
    ("pet1: 20", "pet1: 7,5", 28, f"{SCAN}.minutes", "a comma splits the number"),
    ("mbq: 300", "mbq: 1,200", 25, f"{INJECT}.dose", "a comma splits the number"),
    ("minutes: 10", "minutes: 10 min", 23, f"{INJECT}.minutes", "a number, not '10 min'"),
    ("mbq: 300", "mbq: -300", 25, f"{INJECT}.dose.mbq", "must be more than 0, not -300"),
    ("mbq: 300", "mci: -3", 25, f"{INJECT}.dose", "mci must be a finite number above 0"),
    ("mbq: 300", "mbq: 300, mci: 8", 25, f"{INJECT}.dose", "only one of mbq and mci"),
    ("capacity: 2", "capacity: 2.5", 13, "resources[4].capacity", "must be a whole number"),
    ('"17:00"', "5pm", 7, "resources[0].open[0].to", "such as 17:30, not '5pm'"),
    ("mon,", "monday,", 7, "resources[0].open[0].days[0]", "must be 'mon', 'tue'"),
    (NEEDS, "[injector, nurse1]", 24, f"{INJECT}.needs", "must be a list of lists"),
    (NEEDS, "[[injector], []]", 24, f"{INJECT}.needs[1]", "must not be empty"),
]
NAMES = [
    ("Europe/Brussels", "brussels", 2, "timezone", "did you mean 'Europe/Brussels'?"),
    ("Europe/Brussels", "CEST", 2, "timezone", "give a name such as"),
    ("pet1: 20", "pte1: 20", 28, f"{SCAN}.minutes.pte1", "did you mean 'pet1'?"),
    ("[[injector]", "[[injecter]", 24, f"{INJECT}.needs[0][0]", "did you mean 'injector'?"),
    ("tracer: fdg", "tracer: FDG", 25, f"{INJECT}.dose.tracer", "did you mean 'fdg'?"),
    ("F-18", "F18", 17, "tracers[0].nuclide", "did you mean 'F-18'?"),
    ("until: scan", "until: scna", 31, f"{HOLD}.until", "did you mean 'scan'?"),
    ("[chairs-a,", "[chair-a,", 31, f"{HOLD}.any_of[0]", "did you mean 'chairs-a'?"),
    ("{id: nurse2}", "{id: nurse2}\n  - id: pet1", 16, "resources[7].id", "at resources[0].id"),
    ('"78815"', '"1", "1"', 20, "procedures[0].codes[1]", "already given"),
    (
        "objective:", "  - {id: x, codes: [pet-body], steps: [{id: a, minutes: 1}]}\nobjective:",
        32, "procedures[1].codes[0]", "another procedure's id",
    ),
    ("minutes: 10", "minutes: 1\n        after: [scan]", 24, f"{INJECT}.after[0]", "listed before"),
]
CONTRADICTIONS = [
    ("max_minutes: 75", "max_minutes: 50", 29, f"{SCAN}.wait", "(55) is above max_minutes (50)"),
    ("minutes: 10", "minutes: 1\n        wait: {min_minutes: 1}", 24, f"{INJECT}.wait", "no step"),
    (NEEDS, "[[injector], [injector]]", 24, f"{INJECT}.needs", "have too few"),
    (NEEDS, "[[chairs-a, chairs-b]]", 31, f"{HOLD}.any_of", "must not list 'chairs-a' too"),
    ("mbq: 300", "mbq: 300, mbq_per_kg: 3", 25, f"{INJECT}.dose", "exactly one of"),
    ("mbq: 300", "mbq_per_kg: 3, min_gbq: 1, max_mci: 2", 25, f"{INJECT}.dose", "(1000) is above"),
    (", until: scan", "", 31, HOLD, "exactly one of through and until"),
    ("inject, until: scan", "scan, until: inject", 31, f"{HOLD}.until", "must come after 'scan'"),
    ("kind: pet ", "capacity: 2", 9, "resources[0].changeover", "needs capacity 1, not 2"),
    (", nuclide: F-18", "", 17, "tracers[0]", "give nuclide or half_life_minutes"),
    ("injector, capacity: 2", "injector, zone: lab", 19, "procedures[0]", "fits no single zone"),
]
SYNTAX = [
    ("  - {id: nurse1}", "\t- {id: nurse1}", 14, "", "indent with spaces, not tabs"),
    ("    zone: suite-a", "   zone: suite-a", 6, "", "check the indentation"),
    ("id: north", "id:\xa0north", 2, "", "line 1 has a no-break space"),
    ("id: north", "```yaml\nid: north", 1, "", "line 1 is a Markdown fence"),
    ("id: north", "// ours\nid: north", 2, "", "line 1 is a comment that neither format has"),
    ("id: north", "id: no\0rth", 1, "", "control character U+0000"),
    ("objective:", "---\nobjective:", 32, "", "a file holds one document"),
]
# fmt: on


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "cause"), KEYS + VALUES + NAMES + CONTRADICTIONS + SYNTAX
)
def test_one_mistake_gives_one_message(tmp_path, old, new, line, key, cause):
    [found] = mistakes(edited(tmp_path, {old: new}))
    assert found[:2] == (line, key)
    assert cause in found[2]


def test_no_kind_of_mistake_hides_another(tmp_path):
    edits = {"kind:": "knd:", "tracer: fdg": "tracer: fgd", "max_minutes: 75": "max_minutes: 5"}
    assert [each[:2] for each in mistakes(edited(tmp_path, edits))] == [
        (5, "resources[0].knd"),
        (25, f"{INJECT}.dose.tracer"),
        (29, f"{SCAN}.wait"),
    ]


def test_names_that_only_look_the_same_are_told_apart(tmp_path):
    [(_, _, cause)] = mistakes(edited(tmp_path, {"id: nurse1": "id: zoé", "nurse1": "zoe\u0301"}))
    assert cause.endswith(r"but is 'zoe\u0301' and not 'zo\xe9'")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"# only a comment\n", "the file is empty"),
        (b"[1, 2]", "must be keys with values, not a list"),
        (b"id: &a [*a]", "an anchor contains itself"),
        (b"- " * 2000, "nested too deeply"),
        (b"PK\x03\x04\x81\x8d\xff\xfe", "not UTF-8"),
        ("id: Север".encode("cp1251"), "save the file as UTF-8"),
    ],
    ids=["empty", "comment", "list", "loop", "deep", "binary", "cyrillic"],
)
def test_a_file_that_is_no_facility(tmp_path, content, cause):
    (tmp_path / "f.yaml").write_bytes(content)
    [found] = mistakes(tmp_path / "f.yaml")
    assert cause in found[2]


def test_a_file_that_cannot_be_read(tmp_path):
    assert mistakes(tmp_path / "x") == [(None, "", "cannot be read: no such file or directory")]
    assert mistakes(tmp_path) == [(None, "", "cannot be read: is a directory")]


def test_the_only_doubt_about_the_example_is_its_unused_family():
    [warning] = check_facility(NORTH)[1]
    assert (warning.line, warning.mistake.key) == (9, "resources[0].changeover.pairs[0].from")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("zone: suite-b", "zone: suite_b", 19, "never starts in zone suite_b"),
        ("[nurse1, nurse2]", "[nurse1, nurse1]", 24, "'nurse1' is in this list twice"),
        ("{id: nurse1}", "{id: nurse1, open: []}", 14, "it is never open"),
        ("{id: nurse1}", "{id: nurse1, overtime_minutes: 5}", 14, "no opening hours"),
        ("to: body", "to: bdy", 9, "did you mean 'body'?"),
    ],
)
def test_what_is_allowed_but_hardly_meant_is_a_warning(tmp_path, old, new, line, cause):
    _, warnings = check_facility(edited(tmp_path, {old: new}))
    assert [each.line for each in warnings if cause in each.mistake.cause] == [line]


def test_an_unknown_key_is_answered_with_all_the_keys_however_many():
    keys = {f"setting{n}": (int, 0) for n in range(60)}
    model = create_model("Wide", __config__=ConfigDict(extra="forbid"), **keys)
    with pytest.raises(ValidationError) as caught:
        model(xyz=1)
    [mistake] = mistakes_in(caught.value, model)
    assert mistake.cause == f"unknown key 'xyz'; choose from {', '.join(keys)}"
