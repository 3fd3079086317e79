"""Requests to one service, and what to say when they fail."""

import json
import logging
import re
import ssl
import time
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, ProxyHandler, Request, build_opener

from streams.secrets import client_context

log = logging.getLogger(__name__)

RETRY_FOR_SECONDS = 5.0
"""How long to keep trying a service that is down, since it may be starting."""
RETRY_SECONDS = 0.25
# Longer than the service takes to answer a post, and than the gap between its keep-alives.
_READ_TIMEOUT_SECONDS = 60
_LOOPBACK = re.compile(r"localhost|::1|127(\.\d+){3}")
_HOW_TO_SIGN_IN = "give a token with --token-file or SLOTWISE_TOKEN"


class ClientError(Exception):
    """A request to the service failed. The message is written for the user."""


class Unreachable(ClientError):
    """The service is down or busy. Trying again later may work."""


class ErrorResponse(ClientError):
    """The service answered with an error of its own, which is `answer`."""

    def __init__(self, answer: dict[str, Any]) -> None:
        super().__init__(answer["detail"])
        self.answer = answer


class _NoRedirects(HTTPRedirectHandler):
    """urllib would take the token along to any other host, and turn a POST into a GET."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class ServiceClient:
    """An HTTP client of one service, with its token and TLS settings."""

    def __init__(self, url: str, token: str | None = None, ca: Path | None = None) -> None:
        """`ca` holds the authorities to trust for HTTPS, in place of the system's."""
        self.url = _base_url(url)
        parts = urlsplit(self.url)
        tls = [HTTPSHandler(context=client_context(ca))] if parts.scheme == "https" else []
        self._opener = build_opener(ProxyHandler({}), _NoRedirects(), *tls)
        if token is not None:
            if not re.fullmatch("[!-~]+", token):  # http.client's own error would quote it.
                raise ClientError("a token is ASCII, with no space")
            if not tls and not _LOOPBACK.fullmatch(parts.hostname or ""):
                log.warning("%s is not https, so the token travels unencrypted", self.url)
            self._opener.addheaders.append(("Authorization", f"Bearer {token}"))

    @staticmethod
    def to(service: "ServiceClient | str") -> "ServiceClient":
        """A bare URL means no token."""
        return ServiceClient(service) if isinstance(service, str) else service

    def open(self, path: str, body: bytes | None = None) -> HTTPResponse:
        headers = {} if body is None else {"Content-Type": "application/json"}
        try:
            response: HTTPResponse = self._opener.open(
                Request(self.url + path, body, headers), timeout=_READ_TIMEOUT_SECONDS
            )
        except HTTPError as error:
            with error:
                raise self._explain(error) from None
        except (OSError, HTTPException) as error:
            raise self._tls_failure(error) or self.unreachable(error) from error
        return response

    def ask(self, path: str, key: str, body: bytes | None = None) -> Any:
        """That key of the JSON answer."""
        return self.answer(path, key, body)[key]

    def answer(self, path: str, key: str, body: bytes | None = None) -> dict[str, Any]:
        """The JSON answer, which has that key. Keeps trying a while if the service is down."""
        deadline = time.monotonic() + RETRY_FOR_SECONDS
        while True:
            try:
                return self._ask_once(path, key, body)
            except Unreachable:
                if time.monotonic() >= deadline:
                    raise
            time.sleep(RETRY_SECONDS)

    def unreachable(self, error: Exception) -> Unreachable:
        cause = error.reason if isinstance(error, URLError) else error
        hung_up = isinstance(cause, ConnectionResetError) and self.url.startswith("http:")
        hint = "; if it serves HTTPS, write https://" if hung_up else ""
        return Unreachable(f"cannot reach Slotwise at {self.url}: {cause}{hint}")

    def _tls_failure(self, error: Exception) -> ClientError | None:
        """One that trying again will not cure."""
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, ssl.SSLCertVerificationError):
            return ClientError(
                f"the certificate of {self.url} is not trusted ({cause.verify_message}); "
                "give its authority with --tls-ca, and use a name that it is made out to"
            )
        if isinstance(cause, ssl.SSLError) and cause.reason == "WRONG_VERSION_NUMBER":
            return ClientError(f"{self.url} does not use TLS; try http://")
        return None

    def _ask_once(self, path: str, key: str, body: bytes | None) -> dict[str, Any]:
        try:
            with self.open(path, body) as response:
                answer = _json_object(response.read())
        except (OSError, HTTPException) as error:
            raise self.unreachable(error) from error
        if key not in answer:
            raise ClientError(f"{self.url} does not answer as Slotwise does")
        return answer

    def _explain(self, error: HTTPError) -> ClientError:
        answer = _json_object(error.read())
        if error.code == 401:
            why = answer.get("detail", error.reason)
            return ClientError(f"{self.url} refused: {why}; {_HOW_TO_SIGN_IN}")
        if error.code in (429, 502, 503, 504):
            return Unreachable(f"{self.url} is unavailable: {answer.get('detail', error.reason)}")
        if answer.keys() >= {"error", "detail"}:
            return ErrorResponse(answer)
        return ClientError(f"{error.url} answered {error.code} {error.reason}")


def _base_url(url: str) -> str:
    if "@" in url or "?" in url:
        raise ClientError(f"an address holds no user, password or query; {_HOW_TO_SIGN_IN}")
    base = (url if "://" in url else f"http://{url}").rstrip("/")
    try:
        parts = urlsplit(base)
        has_host = bool((parts.hostname or "").encode("idna")) and parts.port != 0
        usable = parts.scheme in ("http", "https") and has_host and parts.path.isascii()
    except ValueError:
        usable = False
    if not usable:
        raise ClientError(f"{url!r} is not an address such as http://127.0.0.1:8080")
    return base


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        answer = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return answer if isinstance(answer, dict) else {}
