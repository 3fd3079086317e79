"""The options for tokens, HTTPS, and Kafka's TLS and SASL.

No secret is the value of a flag, where `ps` and the shell's history would show it.
"""

import os
import re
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

_NAME_FOLLOWS = re.compile(r"\s+name=")
"""No token has a space, so no token can be read as a token and a name."""
_ANOTHER_TOKEN = re.compile(r"\sname=|[A-Za-z0-9]{32}")


def _access(name: str, text: str, metavar: str = "FILE") -> Any:
    return service_option(name, text, metavar=metavar, rich_help_panel="Access")


def _kafka(name: str, text: str, metavar: str = "FILE", **details: Any) -> Any:
    panel = "Kafka security"
    return service_option(f"kafka-{name}", text, metavar=metavar, rich_help_panel=panel, **details)


@dataclass(frozen=True)
class AccessOptions:
    """The options for the service's tokens, trusted proxy, HTTPS and public URL."""

    operator_token_file: Annotated[
        Path | None,
        _access("operator-token-file", "Tokens that may do all. Or set SLOTWISE_OPERATOR_TOKEN."),
    ] = None
    viewer_token_file: Annotated[
        Path | None,
        _access("viewer-token-file", "Tokens that may read. Or set SLOTWISE_VIEWER_TOKEN."),
    ] = None
    display_token_file: Annotated[
        Path | None,
        _access(
            "display-token-file", "Tokens for the waiting room. Or set SLOTWISE_DISPLAY_TOKEN."
        ),
    ] = None
    proxy_secret_file: Annotated[
        Path | None,
        _access(
            "proxy-secret-file",
            "Lets a proxy name the user and role. Or set SLOTWISE_PROXY_SECRET.",
        ),
    ] = None
    tls_cert: Annotated[Path | None, _access("tls-cert", "Serve HTTPS with this PEM chain.")] = None
    tls_key: Annotated[Path | None, _access("tls-key", "The private key of --tls-cert.")] = None
    public_url: Annotated[
        str | None, _access("public-url", "Where browsers reach it through a proxy.", "URL")
    ] = None

    def settings(self) -> AccessSettings:
        with reporting_credential_errors():
            operators = _tokens("operator-token", self.operator_token_file)
            viewers = _tokens("viewer-token", self.viewer_token_file)
            displays = _tokens("display-token", self.display_token_file)
            named = operators | viewers | displays
            return AccessSettings(
                operator_tokens=tuple(operators),
                viewer_tokens=tuple(viewers),
                display_tokens=tuple(displays),
                token_names={token: name for token, name in named.items() if name is not None},
                proxy_secrets=tuple(_tokens("proxy-secret", self.proxy_secret_file)),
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


def tokens_in(text: str) -> dict[str, str | None]:
    """The tokens in their order, each with its name if it is written `TOKEN name=NAME`.

    They are one a line, or have commas between. A line that begins with # is a comment.
    """
    lines = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
    entries = (entry.strip() for line in lines for entry in line.split(","))
    names: dict[str, str | None] = {}
    for entry in filter(None, entries):
        token, *rest = _NAME_FOLLOWS.split(entry, maxsplit=1)
        name = rest[0].strip() if rest else names.get(token)
        if name and _ANOTHER_TOKEN.search(name):  # Every operator would be shown it.
            raise CredentialError("a token's name holds another token; give each a line")
        if names.get(token) not in (None, name):
            raise CredentialError("one token has two names; make another")
        names[Secret(token)] = name
    return names


def _tokens(name: str, file: Path | None) -> dict[str, str | None]:
    if (text := secret(name, file)) is None:
        return {}
    if not (tokens := tokens_in(text)):  # Or an empty file would turn authentication off.
        raise CredentialError(f"the {name.replace('-', ' ')} is empty")
    return tokens
