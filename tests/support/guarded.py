"""Synthetic secrets and certificates, and a service that uses them."""

import asyncio
import json
from contextlib import asynccontextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import trustme

from agent.web.access.settings import AccessSettings
from tests.support.service import running, stored

OPERATOR = "synthetic-operator-token-0123456789"
VIEWER = "synthetic-viewer-token-0123456789ab"
STRANGER = "synthetic-unknown-token-0123456789a"
DISPLAY = "synthetic-display-token-0123456789a"
PROXY_SECRET = "synthetic-proxy-secret-0123456789ab"
PASSWORD = "synthetic-kafka-password"
PLAN = "/v1/facilities/north/plan"


def guarded(folder, **changes):
    access = AccessSettings(
        **{"operator_tokens": (OPERATOR,), "viewer_tokens": (VIEWER,)} | changes
    )
    return running(folder, access=access)


def senders(folder, kind=None):
    """The `sent_by` of each event in the journal."""
    events = [
        json.loads(text) for (text,) in stored(folder, "SELECT json FROM events ORDER BY position")
    ]
    return [each.get("sent_by") for each in events if kind in (None, each["type"])]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


async def ask(client, method, path, headers=None, **options):
    """The status, and the error's code if there is one."""
    async with client.session.request(method, path, headers=headers, **options) as response:
        failed = response.status >= 400 and method != "HEAD"
        return response.status, (await response.json())["error"] if failed else None


@asynccontextmanager
async def raw(client, request):
    """A connection on which these bytes, and no more, have been sent."""
    url = urlsplit(client.service.url)
    reader, writer = await asyncio.open_connection(url.hostname, url.port)
    try:
        writer.write(request)
        async with asyncio.timeout(30):
            yield reader
    finally:
        writer.transport.abort()


def certificates(folder):
    """An authority, what it has signed, and an impostor, all as PEM files."""
    authority, impostor = trustme.CA(), trustme.CA()
    server, client = authority.issue_cert("127.0.0.1"), authority.issue_cert("client.test")
    blobs = {
        "ca": authority.cert_pem,
        "other_ca": impostor.cert_pem,
        "cert": server.cert_chain_pems[0],
        "key": server.private_key_pem,
        "client_cert": client.cert_chain_pems[0],
        "client_key": client.private_key_pem,
        "other_client": impostor.issue_cert("client.test").private_key_and_cert_chain_pem,
    }
    for name, blob in blobs.items():
        blob.write_to_path(folder / f"{name}.pem")
    return SimpleNamespace(**{name: folder / f"{name}.pem" for name in blobs})
