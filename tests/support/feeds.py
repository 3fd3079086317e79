"""A synthetic department with its feeds open, and a synthetic patient to keep out of it."""

import asyncio
from contextlib import asynccontextmanager

from hl7.client import MLLPClient

from agent.bootstrap import serve
from agent.integrations.feeds.lifecycle import service_feeds
from agent.integrations.feeds.settings import FeedSettings
from harness.hl7_messages import Acknowledgement
from schemas.facility import Facility
from tests.support.service import Client, connected, eventually, settings


def config(name="north", prefix=""):
    dose = {"tracer": "fdg", "mbq": 300}
    inject = {"id": "inject", "minutes": 10, "needs": [["nurse"]], "dose": dose}
    wait = {"min_minutes": 55, "max_minutes": 75}
    report = {"id": "report", "minutes": 10, "needs": [["reader"]]}
    pet = [inject, {"id": "scan", "minutes": {"pet1": 20}, "wait": wait}]
    ct = [{"id": "scan", "minutes": {"ct1": 15, "ct2": 15}}, report]
    return {
        "id": name,
        "timezone": "Europe/Brussels",
        "resources": [
            *({"id": each, "ae_title": prefix + each.upper()} for each in ("ct1", "ct2", "pet1")),
            {"id": "mr1", "ae_title": f"{prefix}MR1", "sar": {"mode": "normal"}},
            {"id": "nurse"},
            {"id": "reader"},
        ],
        "tracers": [{"id": "fdg", "nuclide": "F-18"}],
        "procedures": [
            {"id": "ct", "codes": ["CTHEAD"], "steps": ct},
            {"id": "mri", "codes": ["MRKNEE"], "steps": [{"id": "scan", "minutes": {"mr1": 30}}]},
            {"id": "pet", "codes": ["78815"], "steps": pet},
        ],
    }


def facility(name="north", prefix=""):
    return Facility.model_validate(config(name, prefix))


def at(clock):
    seconds = ":00" if len(clock) == 5 else ""
    return f"2026-03-02T{clock}{seconds}+01:00"


def event(name, kind, clock, **fields):
    return {"id": name, "type": kind, "facility": "north", "time": at(clock), **fields}


async def send_hl7(port, *messages):
    """With python-hl7's client, on one connection."""

    def send():
        with MLLPClient("127.0.0.1", port) as client:
            return [Acknowledgement(client.send_message(message)) for message in messages]

    return await asyncio.to_thread(send)


class Department(Client):
    def __init__(self, client, ports):
        super().__init__(client.session, client.service)
        self.ports = ports

    async def hl7(self, *messages):
        return await send_hl7(self.ports.hl7, *messages)

    async def book(self, *messages):
        assert [answer.code for answer in await self.hl7(*messages)] == ["AA"] * len(messages)
        return await self.settled()

    async def settled(self, name="north"):
        """The floor, once it shows all that has been acknowledged."""

        async def caught_up():
            return await self.metric("consumer_lag_records") == 0

        await eventually(caught_up)
        return await eventually(lambda: self._committed(name))

    async def _committed(self, name):
        floor = await self.service.committed_states.latest(name)
        return floor if floor.now == self.service.host.states()[name].now else None

    async def step(self, case, step="scan"):
        await self.settled()
        steps = (await self.plan())["steps"]
        return next(each for each in steps if (each["case"], each["step"]) == (case, step))


@asynccontextmanager
async def department(folder, facilities=None, service=None, **changes):
    """`service` changes the service's settings, and the rest those of the feeds."""
    facilities = facilities or [facility()]
    feeds = FeedSettings(**{"hl7_port": 0, "dicom_port": 0} | changes)
    async with serve(facilities, settings(folder, **service or {})) as running:
        await running.wait_ready()
        async with (
            service_feeds(running, facilities, feeds) as ports,
            connected(running.url, running) as client,
        ):
            yield Department(client, ports)
