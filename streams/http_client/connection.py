"""Requests to one service, and what to say when they fail."""

import json
import time
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

PATIENCE_SECONDS = 5.0
"""How long to keep trying a service that is down, since it may be starting."""
RETRY_SECONDS = 0.25
# Longer than the service takes to answer a post, and than the gap between its keep-alives.
_SILENCE_SECONDS = 60


class ClientError(Exception):
    """The message is for a person."""


class Unreachable(ClientError):
    """Trying again later may work."""


class Refused(ClientError):
    """The service answered with an error of its own, which is `answer`."""

    def __init__(self, answer: dict[str, Any]) -> None:
        super().__init__(answer["detail"])
        self.answer = answer


class Connection:
    def __init__(self, url: str) -> None:
        self.url = _base_url(url)
        self._opener = build_opener(ProxyHandler({}))

    def open(self, path: str, body: bytes | None = None) -> HTTPResponse:
        headers = {} if body is None else {"Content-Type": "application/json"}
        try:
            response: HTTPResponse = self._opener.open(
                Request(self.url + path, body, headers), timeout=_SILENCE_SECONDS
            )
        except HTTPError as error:
            with error:
                raise self._explain(error) from None
        except (OSError, HTTPException) as error:
            raise self.unreachable(error) from error
        return response

    def ask(self, path: str, key: str, body: bytes | None = None) -> Any:
        """That key of the JSON answer. Keeps trying for a while if the service is down."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return self._ask_once(path, key, body)
            except Unreachable:
                if time.monotonic() >= deadline:
                    raise
            time.sleep(RETRY_SECONDS)

    def unreachable(self, error: Exception) -> Unreachable:
        cause = error.reason if isinstance(error, URLError) else error
        return Unreachable(f"cannot reach Slotwise at {self.url}: {cause}")

    def _ask_once(self, path: str, key: str, body: bytes | None) -> Any:
        try:
            with self.open(path, body) as response:
                answer = _json_object(response.read())
        except (OSError, HTTPException) as error:
            raise self.unreachable(error) from error
        if key not in answer:
            raise ClientError(f"{self.url} does not answer as Slotwise does")
        return answer[key]

    def _explain(self, error: HTTPError) -> ClientError:
        answer = _json_object(error.read())
        if error.code in (502, 503, 504):
            return Unreachable(f"{self.url} is unavailable: {answer.get('detail', error.reason)}")
        if answer.keys() >= {"error", "detail"}:
            return Refused(answer)
        return ClientError(f"{error.url} answered {error.code} {error.reason}")


def _base_url(url: str) -> str:
    base = (url if "://" in url else f"http://{url}").rstrip("/")
    try:
        parts = urlsplit(base)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ClientError(f"{url!r} is not an address such as http://127.0.0.1:8080")
    return base


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        answer = json.loads(body)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}
