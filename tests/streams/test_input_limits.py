"""Events and files that are too large, too deep, or stand for too much."""

import json

import pytest

from schemas import mistakes
from schemas.parsing import MAX_EVENT_BYTES, MAX_NESTING, parse_event
from schemas.rejection import Rejection
from streams.files import document
from streams.files.document import Document
from streams.files.errors import FileMistakes
from streams.files.facility import load_facility
from tests.support.service import booking, config, event


def listed(item, count):
    return f"[{', '.join([item] * count)}]"


@pytest.fixture
def read(tmp_path):
    def read(text, reader=Document):
        (tmp_path / "file.yaml").write_text(text)
        return reader(tmp_path / "file.yaml")

    return read


def test_an_event_is_measured_in_bytes_as_it_came():
    line = json.dumps(booking("A", note="é" * 1000), ensure_ascii=False)
    longest = line + " " * (MAX_EVENT_BYTES - len(line.encode()))
    assert parse_event(longest).case == "A"
    with pytest.raises(Rejection, match="too_large: the event has 1,000,001 bytes"):
        parse_event(longest + " ")


def test_an_event_may_be_nested_as_deep_as_stated():
    def nested(depth):
        return f'{json.dumps(booking("A"))[:-1]}, "note": {"[" * (depth - 1)}1{"]" * (depth - 1)}}}'

    assert parse_event(nested(MAX_NESTING)).case == "A"
    with pytest.raises(Rejection, match="nested over 200 deep"):
        parse_event(nested(MAX_NESTING + 1))


TENFOLD = "a0: &a0 x\n" + "".join(
    f"a{n + 1}: &a{n + 1} {listed(f'*a{n}', 10)}\n" for n in range(12)
)
KEYS = ", ".join(f"k{n}: 1" for n in range(100))
TOO_MUCH = {
    "plain": (listed("1", 5001) + "]", "5,000 keys and values"),  # Refused before the stray ].
    "aliases": (TENFOLD, "5,000 keys and values"),
    "merges": (f"a: &a {{{KEYS}}}\nb: {{<<: {listed('*a', 100)}}}", "5,000 keys and values"),
    "repeats": (f"a: &a {{{'k: 1, ' * 100}}}\nb: {listed('*a', 100)}", "5,000 keys and values"),
    "text": (f"a: &a {'x' * 10_000}\nb: {listed('*a', 500)}", "4 MiB of text"),
    "bytes": ("#" * (document.MAX_BYTES + 1), "larger than 4 MiB"),
    "brackets": ("[" * 51 + "]" * 51, r"nested too deeply \(over 50\)"),
    "chain": (
        "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50)),
        "nested too deeply",
    ),
    "loop": ("a: &a {<<: *a}", "an anchor contains itself"),
}


@pytest.mark.parametrize(("text", "cause"), TOO_MUCH.values(), ids=TOO_MUCH)
def test_a_file_that_stands_for_too_much(read, monkeypatch, text, cause):
    monkeypatch.setattr(document, "MAX_VALUES", 5000)
    with pytest.raises(FileMistakes, match=cause):
        read(text)


def test_aliases_within_the_limits_are_written_out(read):
    data = read(f"a: &a {{{KEYS}}}\nb: {listed('{<<: *a, k0: 2}', 100)}").data
    assert data["b"] == 100 * [data["a"] | {"k0": "2"}]
    assert read("[" * 50 + "]" * 50).data


MISSPELT = [{"id": "ct", "steps": [{"id": "scan", "minutes": {f"ct{n}x": 5 for n in range(2000)}}]}]


@pytest.mark.parametrize("flood", [{f"key{n}": 1 for n in range(2000)}, {"procedures": MISSPELT}])
def test_a_flood_of_mistakes_is_not_worked_through(read, monkeypatch, flood):
    """Guessing what each of them meant would hold the service up for minutes."""
    guesses = []
    monkeypatch.setattr(mistakes, "nearest", lambda name, *_, **__: guesses.append(name))
    with pytest.raises(Rejection, match=r"; and more$"):
        parse_event(json.dumps(event("facility.configured", config=config() | flood)))
    assert 0 < len(guesses) < 4 * mistakes.MAX_MISTAKES

    with pytest.raises(FileMistakes, match="more mistakes than the 100 listed") as refusal:
        read(json.dumps(config() | flood), load_facility)
    assert len(refusal.value.mistakes) == mistakes.MAX_MISTAKES + 1
