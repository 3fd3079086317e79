"""How access is set up. Light to import, since `run` builds it before the service loads."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from agent.web.access.origins import PublicUrl, parse_public_url
from streams.secrets import CredentialError

MIN_TOKEN_LENGTH = 32
MAX_TOKEN_LENGTH = 512
MAX_NAME_LENGTH = 200
HOW_TO_MAKE_A_TOKEN = "`openssl rand -hex 16` makes one"


@dataclass(frozen=True, kw_only=True)
class AccessSettings:
    """The tokens, trusted proxy, certificate and public URLs of the HTTP server.

    Raises `CredentialError` for a setting that is unsafe or cannot work.
    """

    operator_tokens: tuple[str, ...] = field(default=(), repr=False)
    viewer_tokens: tuple[str, ...] = field(default=(), repr=False)
    display_tokens: tuple[str, ...] = field(default=(), repr=False)
    token_names: Mapping[str, str] = field(default_factory=dict, repr=False, hash=False)
    """By token, for those that have one."""
    proxy_secrets: tuple[str, ...] = field(default=(), repr=False)
    """A request that holds one may name its user and role."""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    public_urls: tuple[str, ...] = ()
    """Where browsers reach the service through a proxy."""

    def __post_init__(self) -> None:
        _check_secrets(
            {
                "an operator's": self.operator_tokens,
                "a viewer's": self.viewer_tokens,
                "a display's": self.display_tokens,
                "the proxy's": self.proxy_secrets,
            }
        )
        if not all(map(is_name, self.token_names.values())):
            raise CredentialError(f"a token's name is 1 to {MAX_NAME_LENGTH} printable characters")
        if self.tls_key and not self.tls_cert:
            raise CredentialError("--tls-key needs --tls-cert")
        self._check_public_urls()

    @property
    def is_guarded(self) -> bool:
        """Whether callers must sign in."""
        return any(
            (self.operator_tokens, self.viewer_tokens, self.display_tokens, self.proxy_secrets)
        )

    @property
    def parsed_public_urls(self) -> list[PublicUrl]:
        return [parsed for url in self.public_urls if (parsed := parse_public_url(url))]

    def _check_public_urls(self) -> None:
        urls = self.parsed_public_urls
        if len(urls) < len(self.public_urls):
            raise CredentialError(
                "--public-url takes a scheme, a host, and perhaps a port and a path, such as "
                "https://apps.example.org/slotwise"
            )
        if len({url.origin for url in urls}) < len(set(urls)):
            raise CredentialError("--public-url takes one path for each host")
        # A proxy may sign a browser in under any name, so the Host check is all that stops
        # DNS rebinding.
        if self.proxy_secrets and not urls:
            raise CredentialError("--proxy-secret-file needs --public-url")


def is_name(text: str) -> bool:
    """Whether it can be an event's `sent_by`, and be shown as it is."""
    return 0 < len(text) <= MAX_NAME_LENGTH and text.isprintable()


def _check_secrets(by_owner: Mapping[str, tuple[str, ...]]) -> None:
    owners: dict[str, str] = {}
    for whose, tokens in by_owner.items():
        for token in tokens:
            if not re.fullmatch(f"[!-~]{{{MIN_TOKEN_LENGTH},{MAX_TOKEN_LENGTH}}}", token):
                raise CredentialError(
                    f"{whose} token must be {MIN_TOKEN_LENGTH} to {MAX_TOKEN_LENGTH} ASCII "
                    f"characters with no space; {HOW_TO_MAKE_A_TOKEN}. To name one, write "
                    "`TOKEN name=Anna Peeters`, with no comma in the name"
                )
            if owners.setdefault(token, whose) != whose:
                raise CredentialError(
                    f"one token is both {owners[token]} and {whose}; make another"
                )
