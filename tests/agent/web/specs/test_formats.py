"""The committed JSON Schemas and the AsyncAPI document, against real and bad data."""

import copy
import json
import random
from functools import cache
from pathlib import Path
from typing import Annotated

import pytest
from jsonschema import Draft202012Validator
from pydantic import BaseModel, BeforeValidator, ValidationError
from ruamel.yaml import YAML

import agent
from agent.examples import Example
from agent.web.specs.documents import documents
from agent.web.specs.generator import definitions
from schemas.blocks import Week
from schemas.events import EVENT_TYPES
from schemas.facility import Facility
from schemas.parsing import event_json, parse_event, to_event
from schemas.rejection import Rejection
from streams.files.facility import load_facility
from streams.kafka.topics import Topics
from tests.support.engine import WatchedEngine
from tests.support.paths import ROOT
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility
from tests.support.service import at, booking, config, delivery, event

FOLDER = ROOT / "docs/schemas"
FORMATS = ("event", "facility", "protocol", "blocks", "plan", "dead-letter")


@cache
def schema(name):
    return Draft202012Validator(json.loads((FOLDER / f"{name}.schema.json").read_text()))


def is_taken(read, data):
    try:
        read(data)
    except (Rejection, ValidationError):
        return False
    return True


def test_the_committed_copies_are_current():
    committed = {path.name: path.read_text("utf-8") for path in FOLDER.glob("*.json")}
    stale = {name for name, _ in committed.items() ^ documents().items()}
    assert not stale, "run `python -m agent.web.specs docs/schemas`"


@pytest.mark.parametrize("name", FORMATS)
def test_each_is_a_valid_schema(name):
    Draft202012Validator.check_schema(schema(name).schema)


@pytest.mark.filterwarnings("ignore:Field name")  # Of asyncapi3's own models, as it loads.
def test_asyncapi_gives_each_public_topic_its_schema():
    from asyncapi3 import AsyncAPI3

    document = json.loads((FOLDER / "asyncapi.json").read_text())
    AsyncAPI3.model_validate(document)
    payloads = {
        channel["address"]: json.loads((FOLDER / message["payload"]["$ref"]).read_text())["title"]
        for channel in document["channels"].values()
        for message in channel["messages"].values()
    }
    assert payloads == {
        Topics().events: "Slotwise event",
        Topics().plans: "Slotwise plan",
        Topics().dead_letters: "Slotwise dead letter",
    }


def test_a_validator_that_is_not_described_stops_the_generation():
    class Model(BaseModel):
        size: Annotated[int, BeforeValidator(lambda text: len(text))]

    with pytest.raises(LookupError, match="lambda"):
        definitions([Model], "validation", "#/$defs")


@pytest.mark.parametrize("example", Example)
def test_an_example_its_events_and_its_plans_are_valid(example):
    facility = load_facility(example.facility_file)
    schema("facility").validate(YAML(typ="safe").load(example.facility_file))
    schema("facility").validate(json.loads(facility.model_dump_json()))
    engine = WatchedEngine(facility)
    for number, line in enumerate(example.day_file.read_text().splitlines()):
        engine.take(line, "test")
        if number % 4 == 0:
            schema("event").validate(json.loads(line))
            schema("event").validate(json.loads(event_json(parse_event(line))))
        if number % 20 == 0:
            schema("plan").validate(json.loads(engine.replan().to_json()))


def test_the_protocols_and_block_files_that_ship_are_valid():
    found = set()
    for path in Path(agent.__file__).parent.rglob("*.yaml"):
        data = YAML(typ="safe").load(path)
        if "procedures" not in data:
            found.add(kind := "protocol" if "scans" in data else "blocks")
            schema(kind).validate(data)
    assert found == {"protocol", "blocks"}


def test_random_floors_and_their_dead_letters_are_valid():
    letters = []
    for rng in map(random.Random, range(3)):
        data = random_facility(rng)
        schema("facility").validate(data)
        engine = WatchedEngine(data)
        for each in random_events(rng, data, 40, lambda: None):
            schema("event").validate(each)
            engine.send(each)
        engine.take(None, "test")
        letters += engine.drain_dead_letters()
        schema("plan").validate(json.loads(engine.replan().to_json()))
    assert {letter.payload is None for letter in letters} == {True, False}
    for letter in letters:
        schema("dead-letter").validate(json.loads(letter.model_dump_json()))


def test_every_type_of_event_is_in_the_schema():
    root = schema("event").schema
    kinds = (root["$defs"][each["$ref"].rpartition("/")[2]] for each in root["oneOf"])
    assert [kind["properties"]["type"]["const"] for kind in kinds] == list(EVENT_TYPES)


def reading(**fields):
    return event("sar.reading", **{"resource": "mr1", "w_per_kg": 1, "seconds": 10} | fields)


@pytest.mark.parametrize(
    ("data", "good"),
    [
        (delivery(mci=8), True),
        (delivery(gbq=2, mbq=None), True),
        (delivery(), False),
        (delivery(mbq=None), False),
        (delivery(mbq=300, mci=8), False),
        (delivery(mbq=0), False),
        (delivery(mci=-1), False),
        (delivery(mbq=True), False),
        (event("step.started", case="A", step="scan"), True),
        (event("step.started", case="A", step="scan", mci=1, gbq=1), False),
        (booking(17, id=5, aliases=None, colour="unknown"), True),
        (booking(""), False),
        (booking("A" * 201), False),
        (booking(1.5), False),
        (booking("A", priority="soon"), False),
        (booking("A", weight_kg=1001), False),
        (booking("A", time="2026-03-02 09:14"), True),
        (booking("A", time="2026-03-02t09:14:00,5z"), True),
        (booking("A", time="2026-03-02"), False),
        (booking("A", time=1772442840), False),
        (booking("A", time=None), False),
        (event("resource.down", resource="ct1", **{"from": at(5)}), True),
        (event("resource.down", resource="ct1", **{"from": "noon"}), False),
        (event("resource.down", resource="ct1", units=0), False),
        (reading(region=None, w_per_kg=0), True),
        (reading(w_per_kg=-1), False),
        (reading(seconds=86_401), False),
        (event("facility.configured", config=config()), True),
        (event("facility.configured", config=config() | {"colour": 1}), False),
        (event("case.teleported"), False),
        ([], False),
    ],
)
def test_the_schema_and_the_agent_agree_on_an_event(data, good):
    assert (schema("event").is_valid(data), is_taken(to_event, data)) == (good, good)


def changed(data, path, value):
    data = part = copy.deepcopy(data)
    *within, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in within:
        part = part[key]
    part[last] = value
    return data


DOSE = "procedures.2.steps.0.dose"


@pytest.mark.parametrize(
    ("path", "value", "good"),
    [
        (DOSE, {"tracer": "fdg", "mci_per_kg": 0.1, "max_gbq": 0.4}, True),
        (DOSE, {"tracer": "fdg", "mbq": 300, "mci": 8}, False),
        (DOSE, {"tracer": "fdg", "curie": 1}, False),
        ("procedures.0.codes", [78815], True),
        ("procedures.0.steps.0.minutes", 0, False),
        ("procedures.0.steps.0.minutes", {}, False),
        ("procedures.2.steps.0.needs", ["nurse"], False),
        ("resources.0.open", [{"from": "8:00", "to": "24:00"}], True),
        ("resources.0.open", [{"from": "8:00", "to": "25:00"}], False),
        ("resources.0.overtime_minutes", -1, False),
        ("resources.1.interleaves", "yes", True),
        ("resources.1.interleaves", "perhaps", False),
        ("resources.1.sar", {"limits": {"toe": 1}}, False),
        ("resourses", [], False),
    ],
)
def test_the_schema_and_the_agent_agree_on_a_facility(path, value, good):
    data = changed(config(), path, value)
    assert (schema("facility").is_valid(data), is_taken(Facility.model_validate, data)) == (
        good,
    ) * 2


@pytest.mark.parametrize(
    ("path", "value", "good"),
    [
        ("groups.0.labs", ["a"], True),
        ("groups.0.labs", {"a": 3}, True),
        ("groups.0.labs", [], False),
        ("open_time", {"min_minutes": 60}, True),
        ("open_time", {"min_minutes": {"mon": 60}}, True),
        ("open_time", {"min_minutes": {"moon": 60}}, False),
        ("slot_minutes", 4, False),
    ],
)
def test_the_schema_and_the_agent_agree_on_a_block_file(path, value, good):
    labs = [{"id": "a", "open": [{"from": "08:00", "to": "16:00"}]}]
    data = changed({"labs": labs, "groups": [{"id": "knee", "demand_minutes": 60}]}, path, value)
    assert (schema("blocks").is_valid(data), is_taken(Week.model_validate, data)) == (good, good)


def test_a_plan_may_gain_fields_but_not_lose_them():
    engine = WatchedEngine(config())
    engine.send(booking("A"))
    plan = json.loads(engine.replan().to_json())
    assert schema("plan").is_valid(changed(plan, "steps.0.of_a_later_release", 1))
    assert not schema("plan").is_valid(changed(plan, "steps.0.status", "lost"))
    for key in plan:
        assert not schema("plan").is_valid({k: v for k, v in plan.items() if k != key}), key
    assert not schema("dead-letter").is_valid({"reason": "unknown_type"})
