"""Where a command finds a running service, or its Kafka."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agent.cli.errors import UserError
from agent.cli.option_groups import service_option
from agent.cli.options import TopicPrefix
from agent.cli.security import KafkaSecurityOptions, reporting_credential_errors, secret, tokens_in
from agent.settings import Settings

if TYPE_CHECKING:
    from streams.http_client import connection as http
    from streams.kafka.topics import Cluster

_DEFAULT_URL = f"http://{Settings.host}:{Settings.port}"
_NO_KAFKA_SECURITY = KafkaSecurityOptions()


@dataclass(frozen=True, kw_only=True)
class KafkaConnectionOptions:
    """The options that name Kafka's brokers and topics, for a command that takes no URL."""

    kafka: Annotated[
        str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Use these Kafka brokers.")
    ] = None
    topic_prefix: TopicPrefix = Settings.topic_prefix
    kafka_security: KafkaSecurityOptions = _NO_KAFKA_SECURITY

    def cluster(self) -> "Cluster":
        """The brokers at `--kafka`, with TLS and SASL as they are set."""
        from streams.kafka.errors import KafkaFailure
        from streams.kafka.topics import Cluster

        if self.kafka is None:
            raise UserError("give --kafka HOST:PORT")
        try:
            return Cluster(self.kafka, self.kafka_security.settings())
        except KafkaFailure as error:
            raise UserError(str(error)) from None


@dataclass(frozen=True, kw_only=True)
class ConnectionOptions(KafkaConnectionOptions):
    """The options that name either a running service or Kafka's brokers."""

    url: Annotated[
        str | None, typer.Option("--url", help="A running service.", show_default=_DEFAULT_URL)
    ] = None
    token_file: Annotated[
        Path | None,
        service_option("token-file", "A token for --url. Or set SLOTWISE_TOKEN.", metavar="FILE"),
    ] = None
    tls_ca: Annotated[
        Path | None,
        service_option("tls-ca", "Trust these authorities for an https --url.", metavar="FILE"),
    ] = None

    def __post_init__(self) -> None:
        if self.url is not None and self.kafka is not None:
            raise UserError("give --url or --kafka, not both")

    @property
    def service_url(self) -> str:
        return _DEFAULT_URL if self.url is None else self.url

    def service(self) -> "http.ServiceClient":
        """The service at `--url`, with the token and the authorities to trust."""
        from streams.http_client import connection as http

        with reporting_credential_errors():
            token = next(iter(tokens_in(secret("token", self.token_file) or "")), None)
            try:
                return http.ServiceClient(self.service_url, token, self.tls_ca)
            except http.ClientError as error:
                raise UserError(str(error)) from None
