"""The Kafka topics, as an AsyncAPI 3 document. It refers to the JSON Schemas beside it."""

from importlib.metadata import version

from agent.web.specs.generator import Schema
from streams.kafka.messages import ORIGIN_HEADER, POSITION_HEADER, VERSION_HEADER
from streams.kafka.topics import Topics

_COMMITTED = "Read with `isolation.level=read_committed`."


def asyncapi() -> Schema:
    topics = Topics()
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Slotwise",
            "version": version("slotwise"),
            "description": "`--topic-prefix` replaces `slotwise` in each topic's name.",
        },
        "defaultContentType": "application/json",
        "servers": {"kafka": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {
            "events": _channel(
                topics.events,
                "event",
                "What happens on the floors. Partition as Kafka's Java client does (murmur2).",
                {ORIGIN_HEADER: "Set by Slotwise on a record that it moved: its first place."},
            ),
            "plans": _channel(
                topics.plans,
                "plan",
                f"Each facility's whole plan. Compacted. {_COMMITTED}",
                {
                    VERSION_HEADER: "The plan's version.",
                    POSITION_HEADER: "The offset of the last event before it, or -1.",
                },
            ),
            "deadLetters": _channel(
                topics.dead_letters,
                "dead-letter",
                f"Rejected records. One whose facility is not known has no key. {_COMMITTED}",
                {},
            ),
            "days": {
                "address": topics.days,
                "description": "The record of the days. Compacted, with twice as many partitions "
                "as the events. Its format is private: read it with `slotwise report`.",
                "messages": {},
            },
        },
        "operations": {
            "takeEvents": _operation("receive", "events"),
            "publishPlans": _operation("send", "plans"),
            "publishDeadLetters": _operation("send", "deadLetters"),
            "recordDays": _operation("send", "days"),
        },
    }


def _channel(topic: str, holds: str, description: str, headers: dict[str, str]) -> Schema:
    key = {"type": "string", "description": "The facility's id, as UTF-8."}
    message: Schema = {
        "payload": {"$ref": f"{holds}.schema.json"},
        "bindings": {"kafka": {"key": key}},
    }
    if headers:
        fields = {name: {"type": "string", "description": text} for name, text in headers.items()}
        message["headers"] = {"type": "object", "properties": fields}
    return {"address": topic, "description": description, "messages": {holds: message}}


def _operation(action: str, channel: str) -> Schema:
    """`action` is what Slotwise does on the channel, not what a client does."""
    return {"action": action, "channel": {"$ref": f"#/channels/{channel}"}}
