"""`slotwise tail`: follow the plans of a service, or of Kafka."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated

import typer

from agent.cli.errors import UserError
from agent.cli.send import KafkaOption, PrefixOption, UrlOption, service_url
from agent.service.settings import Settings

log = logging.getLogger(__name__)

_RECONNECT_SECONDS = 1


def tail(
    url: UrlOption = None,
    kafka: KafkaOption = None,
    facility: Annotated[
        str | None, typer.Option(metavar="ID", help="Follow only this facility.")
    ] = None,
    topic_prefix: PrefixOption = Settings.topic_prefix,
) -> None:
    """Print the latest plan, then each new one, as JSON Lines. Ctrl-C stops it."""
    url = service_url(url, kafka)
    plans = (
        _from_service(url, facility)
        if kafka is None
        else _from_kafka(kafka, topic_prefix, facility)
    )
    with suppress(KeyboardInterrupt):
        for plan in plans:
            sys.stdout.buffer.write(plan + b"\n")
            sys.stdout.buffer.flush()


def _from_service(url: str, facility: str | None) -> Iterator[bytes]:
    from streams.http_client.connection import ClientError
    from streams.http_client.following import follow_plans

    try:
        yield from follow_plans(url, facility)
    except ClientError as error:
        raise UserError(str(error)) from error


def _from_kafka(brokers: str, prefix: str, facility: str | None) -> Iterator[bytes]:
    """Brokers that have never given a plan may be a mistyped address, so that is an error."""
    from schemas.parsing import parse_json
    from streams.kafka.client import KafkaFailure, KafkaUnavailable, follow_plans

    latest: dict[str, bytes] = {}
    while True:
        try:
            for plan in follow_plans(brokers, prefix=prefix, facility=facility):
                name = parse_json(plan)["facility"]
                if latest.get(name) != plan:  # Each new connection starts with the current plans.
                    latest[name] = plan
                    yield plan
        except KafkaFailure as error:
            if not (latest and isinstance(error, KafkaUnavailable)):
                raise UserError(str(error)) from error
            log.warning("%s; reconnecting", error)
            time.sleep(_RECONNECT_SECONDS)
