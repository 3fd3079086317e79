"""The alert rules under promtool, and the dashboards against a Prometheus that scrapes an agent."""

import asyncio
import json
import math
import re
import secrets
import shutil
import socket
import subprocess
from contextlib import asynccontextmanager

import aiohttp
import pytest

from agent.integrations.feeds.settings import FeedSettings
from agent.web.access.settings import AccessSettings
from harness.programs import need
from tests.deploy.files import DEPLOY, documents, rules
from tests.support.paths import ROOT
from tests.support.service import at, booking, delivery, event, eventually, running

DASHBOARDS = [json.loads(file.read_text()) for file in (DEPLOY / "grafana/dashboards").iterdir()]
OPERATOR, VIEWER = secrets.token_hex(16), secrets.token_hex(16)


@pytest.mark.parametrize(
    "arguments",
    [
        "test rules alerts.test.yml",
        "check config --syntax-only prometheus.yml",
        "check config --syntax-only kubernetes.yml",
    ],
)
def test_promtool_passes(arguments):
    command = [need("promtool", package="prometheus"), *arguments.split()]
    result = subprocess.run(command, cwd=DEPLOY / "prometheus", capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_alert_is_raised_in_a_test_and_is_in_the_runbook():
    (file,) = documents("prometheus/alerts.test.yml")
    checks = (check for test in file["tests"] for check in test["alert_rule_test"])
    assert {check["alertname"] for check in checks if "exp_alerts" in check} == rules().keys()
    runbook = (ROOT / "docs/runbook.md").read_text()
    assert set(re.findall(r"`(Slotwise[A-Z]\w+)`", runbook)) == rules().keys()


def test_the_panels_of_a_dashboard_fill_its_grid_and_do_not_overlap():
    assert {dashboard["uid"] for dashboard in DASHBOARDS} == {"slotwise-floor", "slotwise-service"}
    for dashboard in DASHBOARDS:
        cells = sorted(
            (y, x)
            for place in (panel["gridPos"] for panel in dashboard["panels"])
            for x in range(place["x"], place["x"] + place["w"])
            for y in range(place["y"], place["y"] + place["h"])
        )
        assert cells == [divmod(cell, 24) for cell in range(len(cells))]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@asynccontextmanager
async def prometheus(folder, url):
    """With the shipped configuration, but for the target, the token's place and the pace."""
    (config,) = documents("prometheus/prometheus.yml")
    (job,) = config["scrape_configs"]
    job["static_configs"] = [{"targets": [url.removeprefix("http://")]}]
    job["authorization"]["credentials_file"] = "token"
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    (folder / "token").write_text(VIEWER)
    (folder / "prometheus.yml").write_text(json.dumps(config))
    shutil.copy(DEPLOY / "prometheus/alerts.yml", folder)
    address = f"127.0.0.1:{free_port()}"
    process = await asyncio.create_subprocess_exec(
        need("prometheus", package="prometheus"),
        *("--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", "--log.level=warn"),
        f"--web.listen-address={address}",
        cwd=folder,
    )
    try:
        async with aiohttp.ClientSession(f"http://{address}") as session:
            yield Prometheus(session)
    finally:
        process.kill()
        await process.wait()


class Prometheus:
    def __init__(self, session):
        self.session = session

    async def series(self, query):
        """The labels of each that has a number. None while Prometheus is starting."""
        try:
            async with self.session.get("/api/v1/query", params={"query": query}) as response:
                if response.status == 503:
                    return None
                assert response.status == 200, (query, await response.text())
                found = (await response.json())["data"]["result"]
        except aiohttp.ClientConnectorError:
            return None
        return [each["metric"] for each in found if not math.isnan(float(each["value"][1]))]


def dashboard_queries():
    """Each with the labels that its legend shows."""
    for dashboard in DASHBOARDS:
        for variable in dashboard["templating"]["list"]:
            if match := re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]):
                yield match[1], {match[2]}
        for target in (target for panel in dashboard["panels"] for target in panel["targets"]):
            query = target["expr"].replace("$facility", "north").replace("$__rate_interval", "1m")
            yield query, set(re.findall(r"{{(\w+)}}", target.get("legendFormat", "")))


def alerts_metrics():
    text = " ".join(rule["expr"] for rule in rules().values())
    return [(name, set()) for name in set(re.findall(r"\b(?:slotwise_\w+|process_\w+|up)\b", text))]


async def a_little_of_everything(client):
    client.service.host.counters.forecast_errors.labels("north").observe(300)
    operator = {"Authorization": f"Bearer {OPERATOR}"}
    events = [
        booking(secrets.token_hex(4)),
        booking("X", "x-ray"),
        delivery(mbq=900),
        booking("M", "mri"),
        event("step.started", case="M", step="scan"),
        event("sar.reading", resource="mr1", w_per_kg=3, seconds=300, time=at(5)),
    ]
    for headers, status in ((operator, 202), ({}, 401)):
        async with client.session.post("/v1/events", json=events, headers=headers) as response:
            assert response.status == status


async def test_every_dashboard_query_and_every_alerts_metric_has_data(tmp_path):
    access = AccessSettings(operator_tokens=(OPERATOR,), viewer_tokens=(VIEWER,))
    async with (
        await asyncio.start_server(lambda _, writer: writer.close(), "127.0.0.1", 0) as ris,
        running(
            tmp_path,
            access=access,
            feeds=FeedSettings(hl7_port=0, ris=ris.sockets[0].getsockname()),
        ) as client,
        prometheus(tmp_path, client.service.url) as server,
    ):
        # No event is known to make a solver break a rule.
        client.service.host.counters.refusals.labels("north", "tabu", "capacity").inc()
        await a_little_of_everything(client)
        await eventually(lambda: server.series("slotwise_plan_version"))
        await a_little_of_everything(client)
        await eventually(lambda: server.series("rate(slotwise_http_refusals_total[1m]) > 0"))

        blank = []
        for query, labels in (*dashboard_queries(), *alerts_metrics()):
            series = await server.series(query)
            if not (series and labels <= series[0].keys()):
                blank.append(query)
        assert blank == []

        async def firing():
            names = {each["alertname"] for each in await server.series("ALERTS")}
            return {"SlotwiseDeadLetters", "SlotwiseSolverFault", "SlotwisePatientAtRisk"} <= names

        await eventually(firing)
