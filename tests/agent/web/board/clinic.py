"""A synthetic clinic in Brussels, served from a thread so that a test can drive a browser."""

import asyncio
import json
import threading
import urllib.request
from contextlib import AsyncExitStack, contextmanager
from datetime import datetime
from itertools import count
from zoneinfo import ZoneInfo

from agent.bootstrap import serve
from schemas.facility import Facility
from tests.support.service import settings

ZONE = ZoneInfo("Europe/Brussels")
MONDAY = "2026-03-02"
_ids = count(1)


def config(name="north", **changes):
    hours = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "08:00", "to": "12:00"}]
    inject = {
        "id": "inject",
        "minutes": 10,
        "needs": [["nurse"]],
        "dose": {"tracer": "fdg", "mbq": 300},
    }
    scan = {"id": "scan", "minutes": {"pet1": 20}, "wait": {"min_minutes": 55, "max_minutes": 75}}
    chair = {"any_of": ["chairs"], "from": "inject", "until": "scan"}
    return {
        "id": name,
        "timezone": ZONE.key,
        "resources": [
            {"id": "ct1"},
            {"id": "ct2"},
            {"id": "pet1", "open": hours, "overtime_minutes": 30},
            {"id": "mr1", "sar": {"mode": "normal"}},
            {"id": "chairs", "capacity": 2},
            {"id": "nurse"},
        ],
        "tracers": [{"id": "fdg", "half_life_minutes": 110}],
        "procedures": [
            {"id": "ct", "steps": [{"id": "scan", "minutes": {"ct1": 20, "ct2": 30}}]},
            {"id": "mri", "steps": [{"id": "scan", "minutes": {"mr1": 30}}]},
            {"id": "pet", "steps": [inject, scan], "holds": [chair]},
        ],
    } | changes


def at(clock, day=MONDAY):
    return datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=ZONE).isoformat()


def instant(clock, day=MONDAY):
    return int(datetime.fromisoformat(at(clock, day)).timestamp())


def event(kind, **fields):
    return {
        "id": f"t{next(_ids)}",
        "type": kind,
        "facility": "north",
        "time": at("09:00"),
        **fields,
    }


def booking(case, clock, procedure="ct", **fields):
    return event("case.booked", case=case, procedure=procedure, appointment=at(clock), **fields)


def arrival(case):
    return event("patient.arrived", case=case)


def started(case, step="scan", **fields):
    return event("step.started", case=case, step=step, **fields)


def tick(clock):
    return event("clock.tick", time=at(clock))


def delivery(mbq=2000):
    return event("tracer.delivered", tracer="fdg", batch="F1", mbq=mbq, calibrated_at=at("09:00"))


class Clinic:
    """It keeps its port and its data from one `start` to the next."""

    def __init__(self, loop, folder):
        self.url = self.service = None
        self._loop, self._folder = loop, folder
        self._port, self._stack = 0, AsyncExitStack()

    def start(self, *configs, **changes):
        facilities = [Facility.model_validate(each) for each in configs or [config()]]
        serving = serve(facilities, settings(self._folder, port=self._port, **changes))
        self.service = self.run(self._stack.enter_async_context(serving))
        self.run(self.service.wait_ready())
        self.url = self.service.url
        self._port = int(self.url.rpartition(":")[2])

    def stop(self):
        self.run(self._stack.aclose())

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    @contextmanager
    def frozen(self):
        """Its connections stay open and say nothing, as when a cable is pulled."""
        thawed, froze = threading.Event(), threading.Event()
        self._loop.call_soon_threadsafe(lambda: (froze.set(), thawed.wait()))
        froze.wait()
        try:
            yield
        finally:
            thawed.set()

    def send(self, *events):
        results = self.run(self.service.intake.submit(events, "a test"))
        assert {result.status for result in results} <= {"accepted", "queued"}, results

    def state(self, facility="north"):
        return self.run(self.service.committed_states.latest(facility))

    def case(self, name):
        return self.state().cases[name]

    def plan(self):
        with urllib.request.urlopen(f"{self.url}/v1/facilities/north/plan") as response:
            return json.load(response)


@contextmanager
def clinic_in(folder):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    clinic = Clinic(loop, folder)
    try:
        yield clinic
    finally:
        try:
            clinic.stop()
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()
