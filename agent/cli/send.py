"""`slotwise send`: write events to a service, or straight to Kafka."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated

import typer

from agent.cli.errors import UserError
from agent.service.settings import Settings

_DEFAULT_URL = f"http://{Settings.host}:{Settings.port}"

UrlOption = Annotated[
    str | None, typer.Option("--url", help="A running service.", show_default=_DEFAULT_URL)
]
KafkaOption = Annotated[
    str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Use these Kafka brokers.")
]
PrefixOption = Annotated[
    str,
    typer.Option(envvar="SLOTWISE_TOPIC_PREFIX", help="What the Kafka topics' names start with."),
]

_Lines = Iterable[tuple[int, bytes]]


def send(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Events as JSON Lines; - is standard input.")
    ],
    url: UrlOption = None,
    kafka: KafkaOption = None,
    topic_prefix: PrefixOption = Settings.topic_prefix,
) -> None:
    """Send events to a running service, or to Kafka. Exits with 1 if any is rejected."""
    from streams.files.lines import read_lines

    url = service_url(url, kafka)
    lines = read_lines(file)
    counts = _to_service(url, lines) if kafka is None else _to_kafka(kafka, topic_prefix, lines)
    summary = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()) if count)
    typer.echo(summary or "no events to send", err=True)
    if counts["rejected"]:
        raise typer.Exit(1)


def service_url(url: str | None, kafka: str | None) -> str:
    if url is not None and kafka is not None:
        raise UserError("give --url or --kafka, not both")
    return _DEFAULT_URL if url is None else url


def _to_service(url: str, lines: _Lines) -> Counter[str]:
    from streams.http_client.connection import ClientError
    from streams.http_client.sending import send_lines

    counts: Counter[str] = Counter()
    try:
        for sent in send_lines(url, lines):
            counts[sent.status] += 1
            if sent.status == "rejected":
                _report(sent.line, sent.reason, sent.detail)
    except ClientError as error:
        raise UserError(str(error)) from error
    return counts


def _to_kafka(brokers: str, prefix: str, lines: _Lines) -> Counter[str]:
    from streams.kafka.client import KafkaFailure, send_events

    counts: Counter[str] = Counter()
    try:
        send_events(brokers, _payloads(lines, counts), prefix=prefix)
    except KafkaFailure as error:
        raise UserError(str(error)) from error
    return counts


def _payloads(lines: _Lines, counts: Counter[str]) -> Iterator[bytes]:
    """Without unknown fields, which may name a patient. Bad lines go too, to be dead letters."""
    from schemas.parsing import event_json, parse_event, payload_to_keep
    from schemas.rejection import Rejection

    for number, text in lines:
        try:
            payload = event_json(parse_event(text))
            counts["queued"] += 1
        except Rejection as rejection:
            payload = payload_to_keep(text) or ""
            counts["rejected"] += 1
            _report(number, rejection.reason, rejection.detail)
        yield payload.encode()


def _report(line: int, reason: str | None, detail: str | None) -> None:
    typer.echo(f"line {line}: {reason}: {detail}", err=True)
