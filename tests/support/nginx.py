"""Debian's nginx on loopback with the configuration in deploy/, and a stand-in for a sign-in."""

import os
import shutil
import socket
import ssl
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import aiohttp
from aiohttp import web
from aiohttp.test_utils import TestServer as Server
from aiohttp.test_utils import unused_port

from harness.programs import need
from tests.support.guarded import DISPLAY, PROXY_SECRET, certificates, guarded
from tests.support.paths import ROOT
from tests.support.service import Client, eventually

STAFF = {
    "zoe": ("Zoë Peeters", "all,imaging-staff,imaging-coordinators"),
    "bob": ("Bob", "imaging-staff"),
    "hall": ("Hall", "imaging-screens"),
    "eve": ("Eve", "former-imaging-coordinators"),
}
_MAIN = """daemon off; master_process off; pid nginx.pid; error_log error.log;
events {}
http {
    access_log access.log;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    include site.conf;
}
"""


def _hospital_sign_in():
    """Its cookie is the user's key in `STAFF`. Whoever comes to its page is Zoë."""

    async def check(request):
        cookies = request.headers.get("Cookie", "")
        for key, (user, groups) in STAFF.items():
            if f"hospital={key}" in cookies:
                headers = {"X-Auth-Request-User": user, "X-Auth-Request-Groups": groups}
                return web.Response(status=202, headers=headers)
        return web.Response(status=401)

    async def start(request):
        response = web.Response(status=302, headers={"Location": request.query["rd"]})
        response.set_cookie("hospital", "zoe")
        for part in range(8):
            response.set_cookie(f"hospital_{part}", "x" * 4000)
        return response

    app = web.Application(handler_args={"max_field_size": 2**17})
    app.add_routes([web.get("/sign-in/check", check), web.get("/sign-in/start", start)])
    return Server(app)


@contextmanager
def _nginx(folder, changes):
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    program = shutil.which("nginx", path=search) or need("nginx", package="nginx")
    site = (ROOT / "deploy/nginx/slotwise.conf").read_text()
    for old, new in changes.items():
        assert old in site, old
        site = site.replace(old, new)
    (folder / "site.conf").write_text(site)
    (folder / "nginx.conf").write_text(_MAIN)
    (folder / "secret.conf").write_text(
        f'proxy_set_header X-Slotwise-Proxy-Secret "{PROXY_SECRET}";'
    )
    with subprocess.Popen([program, "-p", folder, "-c", folder / "nginx.conf"]) as process:
        try:
            yield process
        finally:
            process.kill()


def _listens(process, port):
    assert process.poll() is None, "nginx did not start"
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@asynccontextmanager
async def behind_nginx(folder, changes=None):
    """`changes` replaces text in the configuration."""
    port, files = unused_port(), certificates(folder)
    url = f"https://127.0.0.1:{port}/slotwise"
    access = {"public_urls": (url,), "proxy_secrets": (PROXY_SECRET,), "display_tokens": (DISPLAY,)}
    async with AsyncExitStack() as stack:
        direct = await stack.enter_async_context(guarded(folder / "data", **access))
        sign_in = await stack.enter_async_context(_hospital_sign_in())
        local = {
            "listen 443": f"listen 127.0.0.1:{port}",
            "127.0.0.1:8080;": f"{urlsplit(direct.service.url).netloc};",
            "127.0.0.1:4180;": f"127.0.0.1:{sign_in.port};",
            "chain.pem": files.cert.name,
            "/etc/nginx/slotwise": str(folder),
        }
        process = stack.enter_context(_nginx(folder, local | (changes or {})))
        await eventually(lambda: _listens(process, port))
        connector = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=files.ca))
        session = aiohttp.ClientSession(f"{url}/", connector=connector)
        client = Client(await stack.enter_async_context(session))
        yield SimpleNamespace(
            url=url, ca=files.ca, client=client, data=folder / "data", sign_in=sign_in
        )
