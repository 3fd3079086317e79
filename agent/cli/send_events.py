"""Lines of events, written to a service or straight to Kafka."""

from collections import Counter
from collections.abc import Iterable, Iterator

import typer

from agent.cli.connection import ConnectionOptions
from agent.cli.errors import UserError

_Lines = Iterable[tuple[int, bytes]]


def send_event_lines(connection: ConnectionOptions, lines: _Lines) -> None:
    """Prints a summary, and exits with 1 if any line is rejected."""
    counts = (_to_service if connection.kafka is None else _to_kafka)(connection, lines)
    summary = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()) if count)
    typer.echo(summary or "no events to send", err=True)
    if counts["rejected"]:
        raise typer.Exit(1)


def _to_service(connection: ConnectionOptions, lines: _Lines) -> Counter[str]:
    from streams.http_client.connection import ClientError
    from streams.http_client.sending import send_lines

    counts: Counter[str] = Counter()
    try:
        for sent in send_lines(connection.service(), lines):
            counts[sent.status] += 1
            if sent.status == "rejected":
                _report(sent.line, sent.reason, sent.detail)
    except ClientError as error:
        raise UserError(str(error)) from error
    return counts


def _to_kafka(connection: ConnectionOptions, lines: _Lines) -> Counter[str]:
    from streams.kafka.client import KafkaFailure, send_events

    counts: Counter[str] = Counter()
    try:
        send_events(connection.cluster(), _payloads(lines, counts), prefix=connection.topic_prefix)
    except KafkaFailure as error:
        raise UserError(str(error)) from error
    return counts


def _payloads(lines: _Lines, counts: Counter[str]) -> Iterator[bytes]:
    """Without unknown fields, which may name a patient. Bad lines go too, to be dead letters."""
    from schemas.parsing import event_json, parse_event, payload_to_keep
    from schemas.rejection import Rejection

    for number, text in lines:
        try:
            payload = event_json(parse_event(text)).encode()
            counts["queued"] += 1
        except Rejection as rejection:
            # Without its unknown fields it might fit, and take effect though it was rejected.
            too_large = rejection.reason == "too_large"
            payload = text if too_large else (payload_to_keep(text) or "").encode()
            counts["rejected"] += 1
            _report(number, rejection.reason, rejection.detail)
        yield payload


def _report(line: int, reason: str | None, detail: str | None) -> None:
    typer.echo(f"line {line}: {reason}: {detail}", err=True)
