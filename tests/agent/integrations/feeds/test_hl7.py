import asyncio
import json
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_network

import pytest
from hl7 import ParseException

from agent.integrations.feeds import gateway, hl7
from agent.service.errors import ServiceError
from agent.service.settings import Clock
from harness.dicom_scanner import FakeScanner
from harness.hl7_messages import NAME, leaks, message, order, orm, siu
from streams.embedded.transport import EmbeddedTransport
from tests.support.feeds import at, department, event, facility
from tests.support.service import dead_letters, stored


async def test_a_day_told_in_hl7_alone(tmp_path):
    async with department(tmp_path) as site:
        await site.book(siu(), siu(case="A2"), siu(case="A3"), siu("S13", start="08:30"))
        assert (await site.step("A1"))["start"] == at("08:30")
        floor = await site.book(
            siu("S15", "A2", sent="07:50"),
            siu("S26", "A3", sent="08:15"),
            siu("S14", start="08:30", sch={25: "ARRIVED"}, sent="08:20"),
        )
        assert [case.status for case in floor.cases.values()] == ["booked", "cancelled", "no_show"]
        assert floor.cases["A1"].arrived_at == datetime.fromisoformat(at("08:20")).timestamp()
        await site.book(orm("SC", "A1", orc={5: "IP"}, sent="08:31"))
        assert (await site.step("A1"))["status"] == "running"
        await site.book(orm("SC", "A1", orc={5: "CM"}, sent="08:44"))
        scan, report = await site.step("A1"), await site.step("A1", "report")
    assert (scan["status"], scan["start"], scan["end"]) == ("done", at("08:31"), at("08:44"))
    assert report["status"] == "planned"


async def test_an_answer_goes_back_to_its_sender_with_its_control_id(tmp_path):
    async with department(tmp_path) as site:
        [answer] = await site.hl7(siu(msh={10: "X-17", 12: "2.3"}))
    assert (answer.code, answer.control_id) == ("AA", "X-17")
    header = [answer.message[f"MSH.{place}"] for place in ("3", "5", "6", "9.1.1", "9.1.2", "12")]
    assert header == ["SLOTWISE", "RIS", "RADIOLOGY", "ACK", "S12", "2.3"]


async def test_only_a_stored_event_gets_aa(tmp_path, monkeypatch):
    append, entered, go_on = EmbeddedTransport.append, asyncio.Event(), asyncio.Event()

    async def fails_once(*_):
        monkeypatch.setattr(EmbeddedTransport, "append", append)
        entered.set()
        await go_on.wait()
        raise OSError("the disk is gone")

    async with department(tmp_path) as site:
        monkeypatch.setattr(EmbeddedTransport, "append", fails_once)
        sending = asyncio.create_task(site.hl7(*[siu()] * 2))
        await entered.wait()
        go_on.set()
        first, second = await sending
        assert (first.code, first.reason, second.code) == ("AR", "unavailable", "AA")
        assert stored(tmp_path, "SELECT count(*) FROM events") == [(1,)]
        assert await site.metric("link_messages_total", link="hl7", outcome="failed") == 1


@pytest.mark.parametrize("sent", ["07:30", ""])
async def test_a_resent_message_changes_nothing_even_after_a_restart(tmp_path, sent):
    booking = siu(sent=sent)
    async with department(tmp_path) as site:
        await site.send(event("tick", "clock.tick", "07:30"))
        await site.book(booking, siu("S13", start="09:00"))
        before = await site.plan()
    async with department(tmp_path) as site:
        await site.book(booking)
        assert await site.plan() == before
    assert before["steps"][0]["start"] == at("09:00")


async def test_news_that_overtakes_its_booking_is_held_and_the_answer_says_so(tmp_path):
    async with department(tmp_path) as site:
        [answer] = await site.hl7(orm("SC", orc={5: "IP"}, sent="08:02"))
        assert answer.code == "AA" and answer.text.startswith("held")
        await site.book(siu(sch={26: "O1"}))
        assert (await site.step("A1"))["status"] == "running"


async def test_a_change_right_behind_its_booking_need_not_name_the_procedure(tmp_path):
    async with department(tmp_path) as site:
        await site.book(siu(), siu("S13", start="09:00", code=""))
        assert (await site.step("A1"))["start"] == at("09:00")


async def test_a_floor_that_cannot_be_read_refuses_only_what_depends_on_it(tmp_path, monkeypatch):
    async def never(facility):
        await asyncio.Event().wait()

    monkeypatch.setattr(gateway, "_READ_TIMEOUT_SECONDS", 0.05)
    async with department(tmp_path) as site:
        monkeypatch.setattr(site.service.committed_states, "latest", never)
        answers = await site.hl7(siu(), siu("S13", "A2", code=""))
    assert [(each.code, each.reason) for each in answers] == [("AA", None), ("AR", "unavailable")]


async def test_refusals_keep_the_connection_and_those_of_content_are_dead_letters(tmp_path):
    partly = message("ORM^O01", *order(), *order(number="O2", code="XRAY"))
    async with department(tmp_path) as site:
        bad = [orm(code="XRAY", msh={10: "X1"}), message("ADT^A01"), b"\xff\xfe\x01", partly]
        answers = await site.hl7(*bad, siu())
        assert set((await site.settled()).cases) == {"O1", "A1"}
        assert await site.metric("link_messages_total", link="hl7", outcome="refused") == 4
    assert [(answer.code, answer.reason) for answer in answers] == [
        ("AE", "unknown_procedure"),
        ("AR", "unsupported_message"),
        ("AR", "invalid_hl7"),
        ("AE", "unknown_procedure"),
        ("AA", None),
    ]
    assert "no procedure of north has the code 'XRAY'" in answers[0].text
    first, _ = dead_letters(tmp_path)
    assert (first["origin"], first["payload"]) == ("HL7 message 'X1' from 127.0.0.1", None)


async def test_a_message_from_the_future_is_refused_while_the_sender_listens(tmp_path):
    stamps = [f"{datetime.now(UTC) + timedelta(hours=h):%Y%m%d%H%M%S%z}" for h in (1, 0)]
    async with department(tmp_path, service={"clock": Clock.WALL}) as site:
        ahead, now = await site.hl7(*(orm(start="", sent=stamp) for stamp in stamps))
        assert abs((await site.settled()).cases["O1"].appointment - time.time()) < 60
    assert (ahead.code, ahead.reason, now.code) == ("AE", "future_time", "AA")


async def test_a_new_configuration_brings_its_codes(tmp_path):
    config = json.loads(facility().model_dump_json().replace("CTHEAD", "CT-NEW"))
    async with department(tmp_path) as site:
        await site.send(event("new", "facility.configured", "07:00", config=config))
        await site.book(siu(code="CT-NEW"))


async def test_messages_go_to_their_own_facility(tmp_path):
    both = [facility(), facility("south", "S")]
    async with department(tmp_path, both, hl7_facility="south") as site:
        await site.book(siu(), siu(case="A2", msh={6: "south"}), siu(case="A3", msh={6: ""}))
        assert [set((await site.settled(f.id)).cases) for f in both] == [{"A1"}, {"A2", "A3"}]


async def test_a_bug_is_answered_and_logged_without_the_message(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(hl7, "translate", lambda *_: int(NAME))
    async with department(tmp_path) as site:
        [answer] = await site.hl7(siu())
    assert (answer.code, answer.reason) == ("AR", "internal_error")
    assert "ValueError" in caplog.text and not leaks(caplog.text + answer.text)


@pytest.mark.parametrize(("network", "let_in"), [("127.0.0.0/8", True), ("127.0.0.2", False)])
async def test_only_listed_addresses_may_connect(tmp_path, caplog, network, let_in):
    async with department(tmp_path, peers=(ip_network(network),)) as site:
        code, _ = await FakeScanner(site.ports.dicom, "CT1").dcmtk("echoscu")
        with suppress(ConnectionError, IndexError, ParseException):  # No answer, as hl7 sees it.
            await site.hl7(siu())
        assert (code == 0, "A1" in (await site.settled()).cases) == (let_in, let_in)
    assert ("127.0.0.1 was turned away" in caplog.text) != let_in


@pytest.mark.parametrize("link", ["hl7", "dicom"])
async def test_a_port_that_is_taken_is_named(tmp_path, link):
    async with department(tmp_path / "a", host="localhost") as site:
        port = getattr(site.ports, link)
        with pytest.raises(ServiceError, match=f"listen for {link.upper()} on 127.0.0.1:{port}"):
            async with department(tmp_path / "b", **{f"{link}_port": port}):
                pass


@pytest.mark.parametrize(
    ("names", "changes", "said"),
    [
        (["north"], {"hl7_facility": "west"}, "HL7 is set to go to 'west'"),
        (["north"], {"host": "0.0.0.0"}, "give their senders' addresses with --link-allow"),
        (["north", "south"], {}, "several facilities have the ae_title 'CT1'"),
    ],
)
async def test_settings_that_cannot_work_stop_the_start(tmp_path, names, changes, said):
    with pytest.raises(ServiceError, match=said):
        async with department(tmp_path, [*map(facility, names)], **changes):
            pass


async def test_the_event_clock_counts_events_that_the_floor_does_not_show_yet(
    tmp_path, monkeypatch
):
    async with department(tmp_path) as site:
        behind = gateway.FloorView(facility(), await site.book(siu(case="A0", sent="07:00")))

        async def view(*_, **__):
            return behind

        monkeypatch.setattr(gateway.Gateway, "view", view)
        floor = await site.book(siu(sent="07:30"), siu("S15", sent=""))
    assert floor.cases["A1"].status == "cancelled"
