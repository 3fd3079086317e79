"""How access is set up. Light to import, since `run` builds it before the service loads."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from agent.web.access.origins import WebOrigin, parse_origin
from streams.secrets import CredentialError

MIN_TOKEN_LENGTH = 32
MAX_TOKEN_LENGTH = 512
HOW_TO_MAKE_A_TOKEN = "`openssl rand -hex 16` makes one"


@dataclass(frozen=True, kw_only=True)
class AccessSettings:
    """The tokens, certificate and public URLs of the HTTP server.

    Raises `CredentialError` for a setting that is unsafe or cannot work.
    """

    operator_tokens: tuple[str, ...] = field(default=(), repr=False)
    viewer_tokens: tuple[str, ...] = field(default=(), repr=False)
    tls_cert: Path | None = None
    tls_key: Path | None = None
    public_urls: tuple[str, ...] = ()
    """Where browsers reach the service through a proxy."""

    def __post_init__(self) -> None:
        _check_tokens("an operator", self.operator_tokens)
        _check_tokens("a viewer", self.viewer_tokens)
        if set(self.operator_tokens) & set(self.viewer_tokens):
            raise CredentialError("one token is both an operator's and a viewer's; make another")
        if self.tls_key and not self.tls_cert:
            raise CredentialError("--tls-key needs --tls-cert")
        if len(self.public_origins) < len(self.public_urls):
            raise CredentialError(
                "--public-url takes a scheme, a host and perhaps a port, such as "
                "https://slotwise.example.org"
            )

    @property
    def has_tokens(self) -> bool:
        return bool(self.operator_tokens or self.viewer_tokens)

    @property
    def public_origins(self) -> list[WebOrigin]:
        return [site for url in self.public_urls if (site := parse_origin(url.removesuffix("/")))]


def _check_tokens(whose: str, tokens: tuple[str, ...]) -> None:
    for token in tokens:
        if not re.fullmatch(f"[!-~]{{{MIN_TOKEN_LENGTH},{MAX_TOKEN_LENGTH}}}", token):
            raise CredentialError(
                f"{whose} token must be {MIN_TOKEN_LENGTH} to {MAX_TOKEN_LENGTH} ASCII characters "
                f"with no space; {HOW_TO_MAKE_A_TOKEN}"
            )
