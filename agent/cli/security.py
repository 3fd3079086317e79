"""The options for tokens, HTTPS, and Kafka's TLS and SASL.

No secret is the value of a flag, where `ps` and the shell's history would show it.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from agent.cli.errors import UserError
from agent.cli.option_groups import service_option
from agent.web.access.settings import AccessSettings
from streams.kafka.security import KafkaSecurity, SaslMechanism, SecurityProtocol
from streams.secrets import CredentialError, Secret, read_secret


def _access(name: str, text: str, metavar: str = "FILE") -> Any:
    return service_option(name, text, metavar=metavar, rich_help_panel="Access")


def _kafka(name: str, text: str, metavar: str = "FILE", **details: Any) -> Any:
    panel = "Kafka security"
    return service_option(f"kafka-{name}", text, metavar=metavar, rich_help_panel=panel, **details)


@dataclass(frozen=True)
class AccessOptions:
    """The options for the service's tokens, HTTPS and public URL."""

    operator_token_file: Annotated[
        Path | None,
        _access("operator-token-file", "Tokens that may do all. Or set SLOTWISE_OPERATOR_TOKEN."),
    ] = None
    viewer_token_file: Annotated[
        Path | None,
        _access("viewer-token-file", "Tokens that may read. Or set SLOTWISE_VIEWER_TOKEN."),
    ] = None
    tls_cert: Annotated[Path | None, _access("tls-cert", "Serve HTTPS with this PEM chain.")] = None
    tls_key: Annotated[Path | None, _access("tls-key", "The private key of --tls-cert.")] = None
    public_url: Annotated[
        str | None, _access("public-url", "Where browsers reach it through a proxy.", "URL")
    ] = None

    def settings(self) -> AccessSettings:
        with reporting_credential_errors():
            return AccessSettings(
                operator_tokens=_tokens("operator-token", self.operator_token_file),
                viewer_tokens=_tokens("viewer-token", self.viewer_token_file),
                tls_cert=self.tls_cert,
                tls_key=self.tls_key,
                public_urls=tuple((self.public_url or "").replace(",", " ").split()),
            )


@dataclass(frozen=True)
class KafkaSecurityOptions:
    """The options for TLS and SASL towards Kafka's brokers."""

    protocol: Annotated[
        SecurityProtocol | None,
        _kafka(
            "protocol",
            "PLAINTEXT, SSL, SASL_SSL or SASL_PLAINTEXT. Any option below implies TLS.",
            "NAME",
            case_sensitive=False,
        ),
    ] = None
    ca: Annotated[Path | None, _kafka("ca", "Trust these authorities, not the system's.")] = None
    cert: Annotated[Path | None, _kafka("cert", "A client certificate, as PEM.")] = None
    key: Annotated[Path | None, _kafka("key", "The private key of --kafka-cert.")] = None
    mechanism: Annotated[
        SaslMechanism | None,
        _kafka(
            "mechanism",
            "SCRAM-SHA-512 (the default), SCRAM-SHA-256 or PLAIN.",
            "NAME",
            case_sensitive=False,
        ),
    ] = None
    user: Annotated[str | None, _kafka("user", "Sign in with SASL as this user.", "NAME")] = None
    password_file: Annotated[
        Path | None,
        _kafka("password-file", "That user's password. Or set SLOTWISE_KAFKA_PASSWORD."),
    ] = None

    def settings(self) -> KafkaSecurity:
        with reporting_credential_errors():
            return KafkaSecurity(
                protocol=self.protocol,
                ca=self.ca,
                cert=self.cert,
                key=self.key,
                mechanism=self.mechanism,
                user=self.user,
                password=secret("kafka-password", self.password_file),
            )


@contextmanager
def reporting_credential_errors() -> Iterator[None]:
    try:
        yield
    except CredentialError as error:
        raise UserError(str(error)) from None


def secret(name: str, file: Path | None) -> Secret | None:
    """From the file of `--NAME-file`, or else from the variable `SLOTWISE_NAME`."""
    if file is not None:
        return read_secret(file, f"--{name}-file")
    value = os.environ.get(f"SLOTWISE_{name.upper().replace('-', '_')}", "").rstrip("\r\n")
    return Secret(value) if value else None


def tokens_in(text: str) -> tuple[Secret, ...]:
    """One a line, or with commas between. A line that begins with # is a comment."""
    lines = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
    words = (word.strip() for line in lines for word in line.split(","))
    return tuple(Secret(word) for word in words if word)


def _tokens(name: str, file: Path | None) -> tuple[Secret, ...]:
    if (text := secret(name, file)) is None:
        return ()
    if not (tokens := tokens_in(text)):  # Or an empty file would turn authentication off.
        raise CredentialError(f"the {name.replace('-', ' ')} is empty")
    return tokens
