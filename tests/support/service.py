"""A small synthetic facility, and ways to run the service on it and talk to it."""

import asyncio
import json
import os
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import asynccontextmanager, closing, contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from agent.bootstrap import serve
from agent.service.settings import Clock
from agent.settings import Settings
from schemas.facility import Facility
from tests.support.paths import ROOT

MORNING = datetime(2026, 3, 2, 8, tzinfo=UTC)
SLOTWISE = [sys.executable, "-c", "from agent.cli.main import main; main()"]
_PATIENCE_SECONDS = 200  # The first start compiles the kernels.
_ids = count(1)


def config(name="north"):
    inject = {
        "id": "inject",
        "minutes": 10,
        "needs": [["nurse"]],
        "dose": {"tracer": "fdg", "mbq": 300},
    }
    return {
        "id": name,
        "timezone": "UTC",
        "resources": [
            {"id": "ct1", "kind": "ct"},
            {"id": "mr1", "kind": "mri", "sar": {"mode": "normal"}},
            {"id": "nurse"},
        ],
        "tracers": [{"id": "fdg", "half_life_minutes": 110}],
        "procedures": [
            {"id": "ct", "steps": [{"id": "scan", "minutes": {"ct1": 15}}]},
            {"id": "mri", "steps": [{"id": "scan", "minutes": {"mr1": 30}}]},
            {"id": "pet", "steps": [inject]},
        ],
    }


def facility(name="north"):
    return Facility.model_validate(config(name))


def at(minutes):
    return (MORNING + timedelta(minutes=minutes)).isoformat()


def from_now(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


def event(kind, **fields):
    return {"id": f"e{next(_ids)}", "type": kind, "facility": "north", "time": at(0), **fields}


def booking(case, procedure="ct", **fields):
    return event("case.booked", case=case, procedure=procedure, **fields)


def delivery(**fields):
    return event("tracer.delivered", tracer="fdg", batch="F1", calibrated_at=at(0), **fields)


# Each with its reason. A case "A" must be booked first.
BAD = [
    (None, "null_value"),
    (17, "invalid_event"),
    ([], "invalid_event"),
    (event("case.teleported"), "unknown_type"),
    (booking("X", facility="atlantis"), "unknown_facility"),
    (booking("X", "x-ray"), "unknown_procedure"),
    (event("resource.down", resource="ct9"), "unknown_resource"),
    (event("sar.reading", resource="mr1", w_per_kg=float("nan"), seconds=10), "invalid_event"),
    (delivery(mbq=float("inf")), "invalid_event"),
    (event("step.started", case="A", step="scan", mbq=-300), "invalid_event"),
    (booking("X", time="soon"), "invalid_event"),
    (booking("X", time=at(60 * 24 * 31)), "future_time"),
]


def cases(plan):
    return {step["case"] for step in plan["steps"]}


def settings(folder, **changes):
    """On the event clock and with repair only, so that each burst makes at most one version."""
    usual = {"data": folder, "port": 0, "clock": Clock.EVENTS, "tabu_ms": 0, "cpsat_ms": 0}
    return Settings(**usual | changes)


async def eventually(condition):
    async with asyncio.timeout(30):
        while True:
            value = condition()
            if value := await value if asyncio.iscoroutine(value) else value:
                return value
            await asyncio.sleep(0.01)


def stored(folder, query):
    with closing(sqlite3.connect(folder / "journal.sqlite3")) as db:
        return db.execute(query).fetchall()


def dead_letters(folder):
    return [json.loads(text) for (text,) in stored(folder, "SELECT json FROM dead_letters")]


class Client:
    def __init__(self, session, service=None):
        self.session = session
        self.service = service

    async def get(self, path):
        async with self.session.get(path) as response:
            return response.status, await response.json()

    async def post(self, body):
        data = body if isinstance(body, bytes) else json.dumps(body)
        async with self.session.post("/v1/events", data=data) as response:
            return response.status, await response.json()

    async def send(self, *events):
        """The status of each."""
        _, answer = await self.post(events)
        return [result["status"] for result in answer["results"]]

    async def plan(self, name="north"):
        status, plan = await self.get(f"/v1/facilities/{name}/plan")
        assert status == 200, plan
        return plan

    async def scrape(self):
        async with self.session.get("/metrics") as response:
            return list(text_string_to_metric_families(await response.text()))

    async def metric(self, name, **labels):
        """The sum of the series that have these labels; None if there is none."""
        values = [
            sample.value
            for family in await self.scrape()
            for sample in family.samples
            if sample.name == f"slotwise_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None


@asynccontextmanager
async def connected(url, service=None):
    async with aiohttp.ClientSession(url) as session:
        yield Client(session, service)


@asynccontextmanager
async def running(folder, names=("north",), *, ready=True, **changes):
    facilities = [facility(name) for name in names]
    async with serve(facilities, settings(folder, **changes)) as service:
        if ready:
            await service.wait_ready()
        async with connected(service.url, service) as client:
            yield client


def facility_file(folder, name="north"):
    path = folder / f"{name}.json"
    path.write_text(json.dumps(config(name)))
    return path


class Command:
    """`slotwise` in a process of its own, with its output in files."""

    def __init__(self, folder, arguments, environment):
        self._out, self._err = (folder / f"{next(_ids)}.{name}" for name in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [*SLOTWISE, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def wait_for_log(self, pattern):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            ended = self.process.poll() is not None
            if match := re.search(pattern, self.err):
                return match
            assert not ended and time.monotonic() < deadline, self.err
            time.sleep(0.02)

    def ready_url(self):
        self.wait_for_log("ready: serving")
        return self.wait_for_log(r"listening on (\S+)")[1]

    def finish(self):
        return self.process.wait(timeout=60)


@contextmanager
def command(folder, *arguments, **environment):
    started = Command(folder, arguments, environment)
    with started.process:
        try:
            yield started
        finally:
            started.process.kill()
