"""What is written to the public topics, and how a record's facility is read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from schemas.parsing import MAX_EVENT_BYTES, parse_json, to_event
from schemas.parsing import check_size as check_event_size
from schemas.rejection import DeadLetter, Rejection
from schemas.values import Id
from streams.dead_letters import dead_letter
from streams.kafka.errors import KafkaCommitTooLarge
from streams.kafka.topics import MAX_STATE_BYTES, Topics
from streams.transport import PublishedPlan

MAX_RECORD_BYTES = MAX_EVENT_BYTES
"""For events and dead letters: with its key and headers, it fits a broker's default limit."""
ORIGIN_HEADER = "slotwise-origin"
POSITION_HEADER = "slotwise-position"
VERSION_HEADER = "slotwise-version"

_ID = TypeAdapter[str](Id)


class ProducerRecord(NamedTuple):
    """A record to write to a topic. Its fields are the arguments of a producer's `send`."""

    topic: str
    value: bytes | None
    key: bytes | None = None
    partition: int | None = None
    headers: list[tuple[str, bytes]] | None = None


def facility_of(payload: bytes | None) -> str:
    """The facility that a record names. Raises `Rejection` if it names none."""
    check_event_size(len(payload or b""))
    data = parse_json(payload)
    try:
        return _ID.validate_python(data.get("facility") if isinstance(data, dict) else None)
    except ValidationError:
        return to_event(data).facility  # Raises, in the words that every transport uses.


def event_message(topics: Topics, payload: bytes, origin: str) -> ProducerRecord:
    """Unreadable events go unkeyed, for a worker to reject. One too large to go is rejected now."""
    try:
        return ProducerRecord(topics.events, payload, facility_of(payload).encode())
    except Rejection as rejection:
        if len(payload) <= MAX_RECORD_BYTES:
            return ProducerRecord(topics.events, payload)
        return dead_letter_message(topics, dead_letter(rejection, payload, origin))


def dead_letter_message(
    topics: Topics, letter: DeadLetter, facility: str | None = None
) -> ProducerRecord:
    value = letter.model_dump_json().encode()
    if len(value) > MAX_RECORD_BYTES:
        # A letter that the broker refused would fail its transaction at every attempt.
        max_length = MAX_RECORD_BYTES // 10  # JSON spends up to six bytes on a character.
        cut = {
            "detail": f"{letter.detail[:2000]} (the payload is cut to {max_length:,} characters)",
            "origin": letter.origin[:2000],
            "payload": letter.payload and letter.payload[:max_length],
        }
        value = letter.model_copy(update=cut).model_dump_json().encode()
    return ProducerRecord(topics.dead_letters, value, facility.encode() if facility else None)


def plan_message(topics: Topics, plan: PublishedPlan, position: int) -> ProducerRecord:
    """`position` is the offset of the last event before the plan, or -1."""
    check_size(plan.json, f"the plan of {plan.facility}")
    headers = [(VERSION_HEADER, b"%d" % plan.version), (POSITION_HEADER, b"%d" % position)]
    return ProducerRecord(topics.plans, plan.json, plan.facility.encode(), headers=headers)


def check_size(value: bytes, what: str) -> None:
    if len(value) > MAX_STATE_BYTES:
        raise KafkaCommitTooLarge(
            f"{what} takes {len(value):,} bytes, and the limit on Kafka is {MAX_STATE_BYTES:,}: "
            "split the facility, or book fewer days ahead"
        )


def origin_of(record: Any) -> str:
    """Of either library's record. A forwarded one keeps the place where its producer put it."""
    first = header(record.headers, ORIGIN_HEADER)
    return first or f"{record.topic}[{record.partition}]@{record.offset}"


def header(headers: Sequence[tuple[str, bytes | None]], name: str) -> str | None:
    value = dict(headers).get(name)
    return None if value is None else value[:500].decode(errors="replace")
