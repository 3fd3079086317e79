"""The commands as processes, the real clients, and a search for the patient in stored data."""

import asyncio
import logging
import re
import signal
import zlib
from contextlib import AsyncExitStack, suppress

import pytest

from agent.integrations.feeds import dicom
from harness.dicom_scanner import FakeScanner, image, injected, n_create_data, n_set_data
from harness.hl7_messages import BIRTH, NAME, PID, RECORD, leaks, message, orm, siu
from tests.agent.integrations.feeds.ris import a_ris
from tests.support.broker import PARTITIONS, broker, kafka  # noqa: F401
from tests.support.feeds import at, department, event, facility, send_hl7
from tests.support.service import command, connected, dead_letters, eventually, stored


def ports_of(process):
    pattern = r"taking {} on 127\.0\.0\.1:(\d+)"
    return [int(process.wait_for_log(pattern.format(feed))[1]) for feed in ("HL7", "DICOM")]


async def plan_where(client, holds):
    async def shown():
        status, plan = await client.get("/v1/facilities/north/plan")
        steps = {step["case"]: step for step in plan["steps"]} if status == 200 else {}
        return (plan, steps) if holds(steps) else None

    return await eventually(shown)


async def overheat(client, hl7_port, dicom_port, folder):
    """Book one exam twice, scan it, overheat it, and see the next patient move."""
    answers = await send_hl7(
        hl7_port,
        siu(code="MRKNEE", sch={26: "O1"}),
        orm(accession="ACC1", code="MRKNEE"),
        siu(case="A2", start="08:30", code="MRKNEE"),
    )
    assert [answer.code for answer in answers] == ["AA"] * 3
    _, steps = await plan_where(client, lambda steps: "A2" in steps)
    assert {case: step["start"] for case, step in steps.items()} == {
        "A1": at("08:00"),
        "A2": at("08:30"),
    }
    scanner = FakeScanner(dicom_port, "MR1")
    assert (await scanner.create(n_create_data("ACC1"))).Status == 0
    await plan_where(client, lambda steps: steps["A1"]["status"] == "running")
    hot = [image(SAR=3, AcquisitionDuration=300.0) for _ in range(3)]
    assert (await scanner.storescu(folder, *hot))[0] == 0
    plan, steps = await plan_where(client, lambda steps: steps["A2"]["start"] != at("08:30"))
    assert steps["A2"]["start"] == at("08:32")  # 300 s at 3 W/kg need a pause of 120 s.
    assert [alert["kind"] for alert in plan["alerts"]] == ["sar_limit"]


async def test_from_booking_to_overheating_and_through_a_kill(tmp_path):
    (tmp_path / "north.json").write_text(facility().model_dump_json())
    arguments = ["run", "north.json", "--port", 0, "--hl7-port", 0, "--clock", "events"]
    arguments += ["--tabu-ms", 0, "--cpsat-ms", 0]
    with command(tmp_path, *arguments, SLOTWISE_DICOM_PORT="0") as service:
        async with connected(service.ready_url()) as client:
            await overheat(client, *ports_of(service), tmp_path)
        [answer] = await send_hl7(ports_of(service)[0], siu(case="A3"))
        service.process.kill()
    assert answer.code == "AA"
    async with department(tmp_path / "slotwise-data") as site:
        assert (
            await FakeScanner(site.ports.dicom, "MR1").set(n_set_data("COMPLETED", "0831"))
        ).Status == 0
        assert (await site.step("A1"))["end"] == at("08:31")
        assert set((await site.settled()).cases) == {"A1", "A2", "A3"}


async def misbehave(hl7_port, dicom_port):
    """Every kind of refusal and hold, each with the patient in it. Gives the answers."""
    late = {"sent": "08:10"}
    texts = [
        message("ADT^A04", PID),
        PID,
        orm(code=NAME, **late),
        orm(code="", accession=RECORD, number="", **late),
        orm(start=BIRTH, **late),
        orm("SC", orc={5: NAME}, **late),
        orm("CA", "O9", msh={10: RECORD, 6: NAME}, **late),
        siu(case="A4", more=[f"NTE|1||call {NAME}, born {BIRTH}"], sch={1: RECORD}, **late),
    ]
    answers = [answer.text for answer in await send_hl7(hl7_port, *texts)]
    scanner, broken = FakeScanner(dicom_port, "PET1"), injected()
    broken.add_new("AcquisitionDateTime", "LO", NAME)
    statuses = [
        await scanner.create(n_create_data(RECORD)),
        await scanner.create(n_create_data("ACC9"), f"2.25.{BIRTH}"),
        await scanner.set(n_set_data("COMPLETED"), f"2.25.{BIRTH}.1"),
        *await scanner.store(broken, injected(AccessionNumber=RECORD)),
    ]
    assert all(status.Status for status in statuses)
    return answers + [status.ErrorComment for status in statuses]


def unpacked(data):
    """With all that is compressed in it, at any depth, since that would hide anything."""
    parts = [data]
    for start in re.finditer(rb"\x78[\x01\x5e\x9c\xda]", data):
        with suppress(zlib.error):
            parts.append(unpacked(zlib.decompress(data[start.start() :])))
    return b"".join(parts)


async def test_the_patient_reaches_no_journal_log_metric_or_dead_letter(
    tmp_path, caplog, capfd, recwarn, monkeypatch
):
    monkeypatch.setattr(dicom, "BOOKING_WAIT_SECONDS", 0.1)
    caplog.set_level(logging.DEBUG)
    data = tmp_path / "data"
    async with department(data) as site:
        await overheat(site, *site.ports, tmp_path)
        answers = await misbehave(*site.ports)
        floor = await site.settled()
        await site.send(event("later", "clock.tick", "10:00"))
        outputs = {"metrics": str(await site.scrape()), "plan": str(await site.plan())}
        outputs |= {file.name: file.read_bytes() for file in data.iterdir()}
    [(snapshot,)] = stored(data, "SELECT snapshot FROM snapshots")
    outputs |= {"floor": repr(floor), "snapshot": unpacked(snapshot), "answers": str(answers)}
    outputs |= {"log": caplog.text, "output": str(capfd.readouterr())}
    outputs["warnings"] = str([str(each.message) for each in recwarn])
    assert {place: found for place, content in outputs.items() if (found := leaks(content))} == {}
    assert len(leaks(b"".join(file.read_bytes() for file in tmp_path.glob("*.dcm")))) == 5
    assert b"ACC1" in outputs["snapshot"] and "was refused" in outputs["log"]
    assert len(dead_letters(data)) >= 10


@pytest.mark.kafka
async def test_the_bridge_feeds_a_worker_and_the_patient_reaches_no_topic(tmp_path, kafka):  # noqa: F811
    (tmp_path / "north.json").write_text(facility().model_dump_json())
    arguments = ["bridge", "north.json", "--kafka", kafka.address, "--topic-prefix", kafka.prefix]
    arguments += ["--hl7-port", 0, "--dicom-port", 0, "--metrics-port", 0, "--clock", "events"]
    worker = {"kafka": kafka.address, "topic_prefix": kafka.prefix}
    await asyncio.to_thread(kafka.create_topics)
    async with AsyncExitStack() as stack:
        ris = await stack.enter_async_context(a_ris())
        arguments += ["--ris", "{}:{}".format(*ris.address), "--ris-minutes", 1]
        bridging = stack.enter_context(command(tmp_path, *arguments))
        async with department(tmp_path, service=worker, hl7_port=None, dicom_port=None) as site:
            await asyncio.to_thread(bridging.wait_for_log, "ready: bridging north")
            ports = ports_of(bridging)
            await overheat(site, *ports, tmp_path)
            await eventually(lambda: ("A2", "0832") in ris.starts)
            await misbehave(*ports)
            await FakeScanner(ports[1], "MR1").set(n_set_data("COMPLETED", "0831"))
            await plan_where(site, lambda steps: steps["A1"]["status"] == "done")
        port = bridging.wait_for_log(r"serving metrics on 127\.0\.0\.1:(\d+)")[1]
        async with connected(f"http://127.0.0.1:{port}") as metrics:
            assert await metrics.metric("link_messages_total", link="hl7", outcome="taken") == 4
        bridging.process.send_signal(signal.SIGTERM)
        assert bridging.finish() == 0
    assert not leaks(bridging.err + bridging.out)
    topics = kafka.topics
    for topic in (topics.events, topics.plans, topics.dead_letters, topics.snapshots):
        records = kafka.read(topic)
        texts = (unpacked(r.value or b"") + repr((r.key, r.headers)).encode() for r in records)
        assert records and not leaks(content := b"".join(texts))
    assert b"ACC1" in content
