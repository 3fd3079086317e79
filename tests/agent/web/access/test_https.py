import asyncio
import json
import ssl
from urllib.parse import urlsplit

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server
from cryptography.hazmat.primitives import serialization as form

from agent.service.errors import ServiceError
from streams.http_client.connection import ClientError, ServiceClient, Unreachable
from tests.support.guarded import OPERATOR, STRANGER, VIEWER, certificates, guarded
from tests.support.service import booking, cases, command, eventually, facility_file


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return certificates(tmp_path_factory.mktemp("https"))


@pytest.fixture
async def url(tmp_path, files):
    async with guarded(tmp_path, tls_cert=files.cert, tls_key=files.key) as client:
        yield client.service.url


async def facilities(*where):
    return await asyncio.to_thread(ServiceClient(*where).ask, "/v1/facilities", "facilities")


async def test_every_command_works_over_https_and_shows_no_token(tmp_path, files):
    (tmp_path / "operators").write_bytes(f"# the RIS\r\n{OPERATOR}\r\n".encode("utf-16"))
    events = (booking("A"), booking("B", "x-ray"))
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    (tmp_path / "day.csv").write_text("case,procedure,appointment\nC,ct,2026-03-02 09:00\n")
    quick = ("--port", 0, "--clock", "events", "--tabu-ms", 0, "--cpsat-ms", 0)
    access = (
        "--operator-token-file",
        "operators",
        "--tls-cert",
        files.cert,
        "--tls-key",
        files.key,
    )
    with command(
        tmp_path, "run", facility_file(tmp_path), *quick, *access, SLOTWISE_VIEWER_TOKEN=VIEWER
    ) as run:
        service = ("--url", run.ready_url(), "--tls-ca", files.ca)
        as_operator = (*service, "--token-file", "operators")
        with (
            command(tmp_path, "tail", *service, SLOTWISE_TOKEN=VIEWER) as tail,
            command(tmp_path, "send", "events.jsonl", *service, SLOTWISE_TOKEN=VIEWER) as refused,
            command(tmp_path, "send", "events.jsonl", *as_operator) as send,
        ):
            assert (refused.finish(), send.finish()) == (1, 1)
            again = ("dead-letters", "resend", "--since", "2026-01-01")
            with (
                command(tmp_path, "send", "day.csv", *as_operator) as upload,
                command(tmp_path, *again, *as_operator) as resend,
            ):
                assert (upload.finish(), resend.finish()) == (0, 1), upload.err
            await eventually(lambda: '"C"' in tail.out and tail.out.endswith("\n"))

    assert service[1].startswith("https://127.0.0.1:")
    assert "needs an operator's token" in refused.err
    assert send.err.endswith("1 accepted, 1 rejected\n")
    assert "unknown_procedure" in resend.err
    assert cases(json.loads(tail.out.splitlines()[-1])) == {"A", "C"}
    shown = "".join(each.out + each.err for each in (run, tail, refused, send, upload, resend))
    on_disk = b"".join(path.read_bytes() for path in (tmp_path / "slotwise-data").iterdir())
    assert not any(token in shown or token.encode() in on_disk for token in (OPERATOR, VIEWER))


async def test_a_client_is_told_what_is_in_the_way(url, files, caplog):
    assert (await facilities(url, VIEWER, files.ca))[0]["id"] == "north"
    for where, cause in [
        ((url, VIEWER), "not trusted.*--tls-ca"),
        ((url, VIEWER, files.other_ca), "not trusted"),
        ((url.replace("127.0.0.1", "localhost"), VIEWER, files.ca), "Hostname mismatch"),
        ((url, None, files.ca), "needs a token.*--token-file"),
        ((url, STRANGER, files.ca), "not one of this service's"),
    ]:
        with pytest.raises(ClientError, match=cause) as refusal:
            await facilities(*where)
        assert not isinstance(refusal.value, Unreachable)
    assert "Traceback" not in caplog.text


async def test_the_wrong_scheme_is_named(url, files, tmp_path, monkeypatch):
    monkeypatch.setattr("streams.http_client.connection.RETRY_FOR_SECONDS", 0)
    with pytest.raises(ClientError, match="write https://"):
        await facilities(url.replace("https", "http"))
    async with guarded(tmp_path / "plain") as client:
        with pytest.raises(ClientError, match="does not use TLS"):
            await facilities(client.service.url.replace("http", "https"), VIEWER, files.ca)


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion.TLSv1")
async def test_tls_older_than_1_2_is_refused(url, files):
    async def connect(version):
        context = ssl.create_default_context(cafile=files.ca)
        context.set_ciphers("ALL:@SECLEVEL=0")
        context.minimum_version = context.maximum_version = version
        _, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port, ssl=context)
        writer.transport.abort()

    await connect(ssl.TLSVersion.TLSv1_2)
    with pytest.raises(OSError):
        await connect(ssl.TLSVersion.TLSv1_1)


async def test_a_certificate_that_cannot_serve_stops_the_start(tmp_path, files):
    locked = tmp_path / "locked.pem"
    locked.write_bytes(
        form.load_pem_private_key(files.key.read_bytes(), None).private_bytes(
            form.Encoding.PEM, form.PrivateFormat.PKCS8, form.BestAvailableEncryption(b"synthetic")
        )
    )
    for cert, key, cause in [
        (files.cert, files.client_key, "the key is another's"),
        (files.cert, None, "needs a PEM certificate and its key"),
        (files.cert, locked, "is encrypted"),
        (files.cert, tmp_path / "missing", "cannot read the key of"),
        (tmp_path / "missing", files.key, "cannot read the certificate"),
    ]:
        with pytest.raises(ServiceError, match=cause):
            async with guarded(tmp_path, tls_cert=cert, tls_key=key):
                pass


async def test_a_token_follows_no_redirect():
    asked = []

    async def redirect(request):
        asked.append(request.path)
        raise web.HTTPFound("/elsewhere")

    app = web.Application()
    app.router.add_get("/{path:.*}", redirect)
    async with Server(app) as server:
        with pytest.raises(ClientError, match="answered 302"):
            await facilities(str(server.make_url("")), VIEWER)
    assert asked == ["/v1/facilities"]
