"""TLS and SASL for every Kafka client. Light to import, since `--help` shows the choices."""

import logging
import ssl
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any

from streams.secrets import CredentialError, Secret, client_context, present_certificate

# At DEBUG these log each request whole, and a SASL request holds the password.
_WIRE_LOGGERS = ("aiokafka.conn", "kafka.protocol.parser", "kafka.net.connection")


class SecurityProtocol(StrEnum):
    """The values of Kafka's `security.protocol`."""

    PLAINTEXT = "PLAINTEXT"
    SSL = "SSL"
    SASL_SSL = "SASL_SSL"
    SASL_PLAINTEXT = "SASL_PLAINTEXT"


class SaslMechanism(StrEnum):
    """The SASL mechanisms that are supported."""

    PLAIN = "PLAIN"
    SCRAM_SHA_256 = "SCRAM-SHA-256"
    SCRAM_SHA_512 = "SCRAM-SHA-512"


@dataclass(frozen=True, kw_only=True)
class KafkaSecurity:
    """TLS and SASL settings. Raises `CredentialError` if they contradict each other."""

    protocol: SecurityProtocol | None = None
    """If left out, whatever the other settings need, and with TLS if there are any."""
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    mechanism: SaslMechanism | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.key and not self.cert:
            raise CredentialError("--kafka-key needs --kafka-cert")
        if self._has_files and not self.uses_tls:
            raise CredentialError(f"--kafka-protocol {self.protocol} uses no certificates")
        if self._has_account and not self.uses_sasl:
            why = "uses no user, password or mechanism; choose SASL_SSL"
            raise CredentialError(f"--kafka-protocol {self.protocol} {why}")
        if self.uses_sasl and not (self.user and self.password):
            raise CredentialError(
                "SASL needs --kafka-user, and a password in --kafka-password-file or "
                "SLOTWISE_KAFKA_PASSWORD"
            )

    def __getstate__(self) -> dict[str, Any]:
        """A TLS context cannot be pickled, so another process makes its own."""
        return {name: value for name, value in vars(self).items() if name != "tls"}

    @property
    def uses_tls(self) -> bool:
        return self._protocol in (SecurityProtocol.SSL, SecurityProtocol.SASL_SSL)

    @property
    def uses_sasl(self) -> bool:
        return self._protocol in (SecurityProtocol.SASL_SSL, SecurityProtocol.SASL_PLAINTEXT)

    @property
    def sasl_mechanism(self) -> str:
        return str(self.mechanism or SaslMechanism.SCRAM_SHA_512)

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        if not self.uses_tls:
            return None
        context = client_context(self.ca)
        if self.cert:
            present_certificate(context, self.cert, self.key)
        return context

    @property
    def options(self) -> dict[str, Any]:
        """Keyword arguments that aiokafka and kafka-python both understand."""
        options: dict[str, Any] = {
            "security_protocol": str(self._protocol),
            "ssl_context": self.tls,
        }
        if self.uses_sasl:
            for name in _WIRE_LOGGERS:
                logging.getLogger(name).addFilter(_is_not_wire_traffic)
            options |= {
                "sasl_mechanism": self.sasl_mechanism,
                "sasl_plain_username": self.user,
                "sasl_plain_password": Secret(self.password),
            }
        return options

    @property
    def _protocol(self) -> SecurityProtocol:
        if self.protocol:
            return self.protocol
        if self._has_account:
            return SecurityProtocol.SASL_SSL
        return SecurityProtocol.SSL if self._has_files else SecurityProtocol.PLAINTEXT

    @property
    def _has_files(self) -> bool:
        return bool(self.ca or self.cert)

    @property
    def _has_account(self) -> bool:
        return bool(self.user or self.password or self.mechanism)


def _is_not_wire_traffic(record: logging.LogRecord) -> bool:
    return record.levelno > logging.DEBUG


UNSECURED = KafkaSecurity()
