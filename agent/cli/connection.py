"""Where a command finds a running service, or its Kafka."""

from dataclasses import dataclass
from typing import Annotated

import typer

from agent.cli.errors import UserError
from agent.cli.groups import service_option
from agent.service.settings import Settings

_DEFAULT_URL = f"http://{Settings.host}:{Settings.port}"


@dataclass(frozen=True)
class Connection:
    url: Annotated[
        str | None, typer.Option("--url", help="A running service.", show_default=_DEFAULT_URL)
    ] = None
    kafka: Annotated[
        str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Use these Kafka brokers.")
    ] = None
    topic_prefix: Annotated[
        str, service_option("topic-prefix", "What the Kafka topics' names start with.")
    ] = Settings.topic_prefix

    def __post_init__(self) -> None:
        if self.url is not None and self.kafka is not None:
            raise UserError("give --url or --kafka, not both")

    @property
    def service_url(self) -> str:
        return _DEFAULT_URL if self.url is None else self.url
