import pytest

from agent.integrations.feeds import ris
from harness.hl7_messages import orm, siu
from tests.agent.integrations.feeds.ris import a_ris
from tests.support.feeds import at, department, event
from tests.support.service import eventually


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(ris, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(ris, "FIRST_RETRY_SECONDS", 0.01)


async def down_until(site, clock):
    await site.send(
        event(f"down-{clock}", "resource.down", "07:40", resource="mr1", until=at(clock))
    )


async def acknowledged(site, case="A1", count=1):
    async def shows():
        told = (await site.settled()).cases[case].announced
        return len(told) == count and told[-1].acknowledged

    await eventually(shows)


async def test_only_a_move_beyond_the_threshold_is_told_and_only_once(tmp_path):
    async with a_ris() as other:
        async with department(tmp_path, ris=other.address) as site:
            await site.book(siu(code="MRKNEE"))
            await down_until(site, "08:10")
            await down_until(site, "08:25:30")
            await acknowledged(site)
        async with department(tmp_path, ris=other.address) as site:
            await down_until(site, "08:34")
            await down_until(site, "08:40")
            await acknowledged(site, count=2)
    assert other.starts == [("A1", "0825"), ("A1", "0840")]
    first = other.got[0]
    assert str(first.segment("MSH")[9]) == "SIU^S13^SIU_S12"
    assert (first["AIS.3"], first["SCH.11.1.4"]) == ("MRKNEE", "20260302082500+0100")


async def test_it_is_sent_again_until_it_is_acknowledged(tmp_path):
    answers = iter(["hang up", "silence", "AR", "AE", "AA"])
    async with (
        a_ris(lambda message: next(answers, "AA")) as other,
        department(tmp_path, ris=other.address, timeout_seconds=0.5) as site,
    ):
        await site.book(siu(code="MRKNEE"))
        await down_until(site, "08:30")
        await acknowledged(site)
        assert await site.metric("link_messages_total", link="ris", outcome="refused") == 2
    assert len(other.got) >= 5 and len({str(message) for message in other.got}) == 1


async def test_what_is_owed_survives_a_restart_and_holds_up_no_other_case(tmp_path):
    async with a_ris(lambda message: "AE" if message["SCH.2"] == "A1" else "AA") as other:
        async with department(tmp_path, ris=other.address) as site:
            await site.book(siu(code="MRKNEE"), siu(case="A2", start="08:30", code="MRKNEE"))
            await down_until(site, "08:30")
            await acknowledged(site, "A2")

            async def one_is_owed():
                return await site.metric("ris_backlog") == 1

            await eventually(one_is_owed)
        other.answer = lambda message: "AA"
        async with department(tmp_path, ris=other.address) as site:
            await acknowledged(site)
    assert len({message["MSH.10"] for message in other.got}) == 2


async def test_an_echo_is_no_change_of_appointment_but_a_real_change_is(tmp_path):
    async with a_ris() as other, department(tmp_path, ris=other.address) as site:
        booked = (await site.book(siu(code="MRKNEE"))).cases["A1"].appointment
        await down_until(site, "08:30")
        await acknowledged(site)
        same = {"start": "08:30", "code": "MRKNEE", "sent": "07:41"}
        echoes = [str(other.got[0]), siu("S13", **same), orm("XO", "A1", **same)]
        assert (await site.book(*echoes)).cases["A1"].appointment == booked
        await site.send(event("up", "resource.restored", "07:42", resource="mr1"))
        await acknowledged(site, count=2)
        assert other.starts == [("A1", "0830"), ("A1", "0800")]
        floor = await site.book(siu("S13", start="10:00", code="MRKNEE", sent="07:50"))
        assert floor.cases["A1"].appointment == booked + 2 * 3600
