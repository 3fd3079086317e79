"""Whatever comes, a parser gives a value that holds up, or its own error. Nothing else."""

import json
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.compat import BytesIO

from schemas.events import EVENT_TYPES
from schemas.facility import Facility, Sar
from schemas.parsing import event_json, parse_event, payload_to_keep
from schemas.protocol import Protocol
from schemas.rejection import Rejection
from schemas.timestamps import ClockChangeError, Timestamp, to_instant, to_moment
from streams.files.errors import FileMistakes
from streams.files.facility import check_facility
from streams.files.protocol import load_protocol
from tests.support.engine import WatchedEngine
from tests.support.fuzz_samples import EVENTS, MORNING, PROTOCOL, rich_config
from tests.support.fuzzing import damaged, fuzz, garbled

TIMESTAMP = TypeAdapter(Timestamp)
ZONES = [ZoneInfo(name) for name in ("Europe/Brussels", "Australia/Lord_Howe", "Pacific/Apia")]


def as_json(value):
    return json.dumps(value).encode()


def as_yaml(value):
    writer, text = YAML(typ="safe", pure=True), BytesIO()
    writer.dump(value, text)
    return text.getvalue()


def files_like(good):
    texts = st.sampled_from([as_yaml(good), as_json(good)])
    return damaged(st.just(good)).map(as_json) | garbled(texts)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file.yaml"


@pytest.fixture(scope="module")
def morning():
    engine = WatchedEngine(rich_config())
    assert {engine.send(each).status for each in MORNING} == {"accepted"}
    assert not engine.repair().unscheduled
    return engine


def test_the_samples_are_good_and_of_every_type(morning, file):
    assert {each["type"] for each in EVENTS} == set(EVENT_TYPES)
    assert {morning.fork().send(each).status for each in EVENTS} == {"accepted"}
    file.write_bytes(as_yaml(PROTOCOL))
    assert len(load_protocol(file, Sar(mode="normal")).scans) == 3


@fuzz(400)
@given(garbled(st.sampled_from(EVENTS).map(as_json)) | st.binary())
def test_any_bytes_are_an_event_or_a_rejection_that_can_be_kept(payload):
    try:
        event = parse_event(payload)
    except Rejection as rejection:
        assert rejection.detail.encode() and len(rejection.detail) < 20_000
        payload_to_keep(payload).encode()
    else:
        assert parse_event(event_json(event)) == event


@fuzz(400)
@given(damaged(st.sampled_from(EVENTS)))
@example(event=json.loads(json.dumps(EVENTS[-2]).replace('[["nurse"]]', "[]")))
def test_a_damaged_event_is_planned_around_or_changes_nothing(morning, event):
    engine = morning.fork()
    morning.witness.troubles.clear()
    if engine.send(event).status == "rejected":
        assert engine.state == morning.state
        assert engine.drain_dead_letters()[0].model_dump_json()
    else:
        engine.repair()
        assert WatchedEngine(morning.file, engine.snapshot()).plan == engine.plan
    assert not morning.witness.troubles


@fuzz(200)
@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2999, 12, 31)),  # noqa: DTZ001
    st.none() | st.integers(-1439, 1439).map(lambda offset: timezone(timedelta(minutes=offset))),
    st.sampled_from(ZONES),
)
def test_a_timestamp_means_what_was_written(local, offset, zone):
    written = local.replace(tzinfo=offset)
    read = TIMESTAMP.validate_python(written.isoformat())
    assert read == written.replace(microsecond=0)
    try:
        moment = to_moment(to_instant(read, zone), zone)
    except ClockChangeError:
        assert offset is None
    else:
        assert read == (moment if offset else moment.replace(tzinfo=None))


@fuzz(300)
@given(
    st.from_regex(
        r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d([.,]\d+)?)?([Zz]|[+-]\d\d:?\d\d)?", fullmatch=True
    )
    | garbled(st.just(b"2026-10-25T02:30:59.5+01:00")).map(lambda text: text.decode("latin-1"))
)
def test_a_damaged_timestamp_is_refused_or_survives_being_stored(text):
    try:
        read = TIMESTAMP.validate_python(text)
    except ValidationError:
        return
    assert read.date().isoformat() in text
    assert TIMESTAMP.validate_json(TIMESTAMP.dump_json(read)) == read


def assert_explained(refusal, content):
    assert refusal.mistakes and str(refusal).encode()
    for each in refusal.mistakes:
        assert each.mistake.cause and 1 <= (each.line or 1) <= len(content) + 1


@fuzz(150)
@given(files_like(rich_config()))
def test_any_file_is_a_facility_or_its_mistakes_are_named(file, content):
    file.write_bytes(content)
    try:
        facility, _ = check_facility(file)
    except FileMistakes as refusal:
        assert_explained(refusal, content)
    else:
        assert Facility.model_validate_json(facility.model_dump_json()) == facility


@fuzz(200)
@given(files_like(PROTOCOL))
def test_any_file_is_a_protocol_or_its_mistakes_are_named(file, content):
    file.write_bytes(content)
    try:
        protocol = load_protocol(file, Sar(mode="normal"))
    except FileMistakes as refusal:
        assert_explained(refusal, content)
    else:
        assert Protocol.model_validate_json(protocol.model_dump_json()) == protocol
