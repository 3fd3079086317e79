"""What is wrong with one facility stays with it, on the journal and on Kafka alike."""

import time

import pytest

from agent.bootstrap import serve
from agent.core.planning.engine import Engine
from agent.core.state import snapshot
from agent.service.errors import ServiceError
from schemas.facility import Facility
from schemas.parsing import to_event
from tests.support.broker import PARTITIONS, broker, kafka
from tests.support.service import (
    booking,
    cases,
    config,
    connected,
    event,
    eventually,
    facility,
    running,
    settings,
)

__all__ = ["broker", "kafka"]

BOTH = ("north", "south")  # On Kafka they share a partition.


@pytest.fixture(
    params=["journal", pytest.param("kafka", marks=[pytest.mark.kafka, pytest.mark.timeout(600)])]
)
def transport(request):
    if request.param == "journal":
        return {}
    topics = request.getfixturevalue("kafka")
    return {"kafka": topics.address, "topic_prefix": topics.prefix, "partitions": PARTITIONS}


async def planned(client, name, *names):
    async def has_them():
        status, plan = await client.get(f"/v1/facilities/{name}/plan")
        return status == 200 and cases(plan) == set(names) and plan

    return await eventually(has_them)


async def failure_of_north(client):
    _, answer = await client.get("/readyz")
    return answer.get("failed", {}).get("north")


async def test_a_flood_does_not_stall_another_facility(tmp_path, transport, monkeypatch):
    take, taken = Engine.take, []

    def take_slowly(engine, record, origin, **options):
        if engine.state.facility.id == "north":
            taken.append(origin)
            time.sleep(0.005)
        return take(engine, record, origin, **options)

    flood = [to_event(event("clock.tick")) for _ in range(8000)]  # More than its inbox holds.
    async with running(tmp_path, BOTH, **transport) as client:
        with monkeypatch.context() as slow:
            slow.setattr(Engine, "take", take_slowly)
            await client.service.intake.append([*flood, to_event(booking("N"))])
            await eventually(lambda: taken)
            await client.send(booking("S", facility="south"))
            await planned(client, "south", "S")
            assert len(taken) < len(flood) / 2
        await planned(client, "north", "N")


async def test_a_bug_that_ends_one_worker_costs_no_other_and_no_event(
    tmp_path, transport, monkeypatch
):
    search = Engine.search
    with monkeypatch.context() as bug:
        bug.setattr(Engine, "search", lambda e: 1 / 0 if "A" in e.state.cases else search(e))
        async with running(tmp_path, BOTH, **transport) as client:
            await client.send(booking("A"))
            assert "ZeroDivisionError" in await eventually(lambda: failure_of_north(client))
            await client.send(booking("B"), booking("S", facility="south"))
            await planned(client, "south", "S")

    async with running(tmp_path, BOTH, **transport) as client:
        await planned(client, "north", "A", "B")


async def test_a_newer_snapshot_is_refused_and_left_as_it_is(tmp_path, transport, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(snapshot, "FORMAT", snapshot.FORMAT + 1)
        async with running(tmp_path, BOTH, **transport) as client:
            await client.send(booking("A"))
            await planned(client, "north", "A")
        newer.setattr(snapshot, "FORMAT", snapshot.FORMAT - 1)
        async with running(tmp_path, BOTH, **transport) as client:
            assert "run the newer release that wrote it" in await failure_of_north(client)
            await client.send(booking("B"), booking("S", facility="south"))
            await planned(client, "south", "S")
        newer.setattr(snapshot, "FORMAT", snapshot.FORMAT + 1)
        async with running(tmp_path, BOTH, **transport) as client:
            await planned(client, "north", "A", "B")


def edited(change):
    north = config()
    change(north)
    return Facility.model_validate(north)


async def test_a_changed_facility_file_keeps_the_day_or_says_what_is_in_the_way(
    tmp_path, transport
):
    usual = settings(tmp_path, **transport)
    async with running(tmp_path, **transport) as client:
        await client.send(booking("A"), event("step.started", case="A", step="scan"), booking("B"))
        before = await planned(client, "north", "A", "B")

    with pytest.raises(ServiceError, match="case A is booked for procedure ct, which is missing"):
        async with serve([edited(lambda north: north["procedures"].pop(0))], usual) as service:
            await service.run_until_failure()

    def add_a_scanner(north):
        north["resources"].append({"id": "ct2"})
        north["procedures"][0]["steps"][0]["minutes"]["ct2"] = 15

    async with serve([edited(add_a_scanner)], usual) as service, connected(service.url) as client:
        await service.wait_ready()
        await client.send(event("resource.down", resource="ct1"))
        await eventually(lambda: b'"ct2"' in service.host.plans.get("north").json)
        after = await client.plan()
    assert after["version"] > before["version"]
    assert {(step["case"], step["status"], *step["resources"]) for step in after["steps"]} == {
        ("A", "running", "ct1"),
        ("B", "planned", "ct2"),
    }


async def test_a_changed_file_is_stored_even_if_the_plan_stays(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
        before = await client.plan()

    bigger = edited(lambda north: north["resources"].append({"id": "spare"}))
    async with serve([bigger, facility("south")], settings(tmp_path)) as service:
        await service.wait_ready()
        assert service.host.plans.get("north").version == before["version"]
        stored = await anext(service._transport.snapshots("north"))
    assert "spare" in snapshot.load(stored).facility.resources_by_id
