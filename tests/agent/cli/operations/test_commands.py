"""`dead-letters`, `history` and `report`, beside a running service, on the journal and on Kafka."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from agent.cli.errors import UserError
from agent.cli.main import app
from agent.cli.operations.causes import ALWAYS_NAMED
from schemas.rejection import DeadLetter
from tests.support.broker import PARTITIONS, broker, kafka
from tests.support.service import MORNING, at, booking, cases, config, event, eventually, running

__all__ = ["broker", "kafka"]

ON_KAFKA = pytest.param("kafka", marks=[pytest.mark.kafka, pytest.mark.timeout(600)])
EVER = ("--since", "1970-01-01T00:00Z")  # On the event clock, where time begins.


def slotwise(*arguments, **variables):
    return CliRunner().invoke(app, list(map(str, arguments)), env=variables)


def lines(result):
    assert result.exit_code == 0, (result.output, result.exception)
    return [json.loads(line) for line in result.stdout.splitlines()]


def refusal(result):
    assert isinstance(result.exception, UserError), result.output
    return str(result.exception)


class Operator:
    """An operator's terminal, and the service that it looks at."""

    def __init__(self, client, reading, sending):
        self.client, self.reading, self.sending = client, reading, sending

    async def run(self, *arguments):
        return await asyncio.to_thread(slotwise, *arguments, *self.reading)

    async def resend(self, *arguments):
        target = () if self.sending == self.reading else self.sending
        return await self.run("dead-letters", "resend", *arguments, *target)

    async def letters(self, count):
        async def listed():
            found = lines(await self.run("dead-letters", "list"))
            return len(found) >= count and found

        return await eventually(listed)

    async def plan_after(self, *events):
        """The version that names the last of them."""
        await self.client.send(*events)
        return await self.plan_where(lambda plan: events[-1]["id"] in plan["causes"])

    async def plan_where(self, condition):
        async def latest():
            status, plan = await self.client.get("/v1/facilities/north/plan")
            return status == 200 and condition(plan) and plan

        return await eventually(latest)

    async def causes(self, plan):
        found = await self.run("history", "--facility", "north", "--events", plan["version"])
        return [each["id"] for each in lines(found)]


@pytest.fixture
def mode(request):
    return request.getfixturevalue("kafka") if getattr(request, "param", "") == "kafka" else None


@pytest.fixture
async def operator(mode, tmp_path):
    options = {}
    if mode:
        options = {"kafka": mode.address, "topic_prefix": mode.prefix, "partitions": PARTITIONS}
    async with running(tmp_path, ["north", "south"], **options) as client:
        if mode:
            flags = ("--kafka", mode.address, "--topic-prefix", mode.prefix)
            yield Operator(client, flags, flags)
        else:
            yield Operator(client, ("--data", tmp_path), ("--url", client.service.url))


both_modes = pytest.mark.parametrize("mode", ["journal", ON_KAFKA], indirect=True)


@both_modes
async def test_a_letter_is_sent_again_once_the_facility_is_fixed(operator):
    await operator.client.send(booking("X", "x-ray"), booking("S", "x-ray", facility="south"))
    await operator.client.post(b'{"id": "cut",\n "type": ')
    reasons = sorted(letter["reason"] for letter in await operator.letters(3))
    assert reasons == ["invalid_json", "unknown_procedure", "unknown_procedure"]

    await operator.resend("--facility", "north", *EVER)  # Too early: it makes a fourth letter.
    await operator.letters(4)
    fixed = config()
    fixed["procedures"].append({"id": "x-ray", "steps": [{"id": "scan", "minutes": {"ct1": 5}}]})
    await operator.client.send(event("facility.configured", config=fixed))
    sent = await operator.resend("--facility", "north", *EVER)

    assert (sent.exit_code, sent.stderr.strip()) in [(0, "1 accepted"), (0, "1 queued")]
    await operator.plan_where(lambda plan: cases(plan) == {"X"})


@both_modes
async def test_the_events_that_led_to_each_plan(operator):
    arrival, first, second = event("patient.arrived", case="B"), booking("A"), booking("B")
    elsewhere = booking("S", facility="south", id=first["id"])
    one = await operator.plan_after(arrival, booking("X", "x-ray"), elsewhere, first)
    await operator.plan_after(booking("C"))
    three = await operator.plan_after(second)

    assert await operator.causes(one) == [first["id"]]
    assert await operator.causes(three) == [arrival["id"], second["id"]]  # The arrival was held.
    printed = await operator.run("history", "--facility", "north", "--plan", one["version"])
    assert lines(printed) == [one]
    table = (await operator.run("history")).stdout.splitlines()
    assert table[0].split() == ["facility", "version", "time", "solver", "changes", "causes"]
    assert [row.split()[:2] for row in table[-2:]] == [
        ["north", str(three["version"])],
        ["south", "1"],
    ]
    assert table[-2].endswith(f"{second['id']}, {arrival['id']}")


@both_modes
async def test_of_the_records_with_one_id_only_that_which_took_effect_is_given(operator):
    await operator.plan_after(booking("A"))
    right = booking("B")
    plan = await operator.plan_after(right | {"procedure": "x-ray"}, right, right | {"case": "C"})

    (found,) = lines(
        await operator.run("history", "--facility", "north", "--events", plan["version"])
    )
    assert (found["case"], found["procedure"]) == ("B", "ct")


@both_modes
async def test_the_variables_of_the_service_stand_in_for_flags(operator):
    await operator.client.send(booking("X", "x-ray"))
    await operator.letters(1)
    flags, values = operator.reading[::2], map(str, operator.reading[1::2])
    names = [f"SLOTWISE_{flag[2:].replace('-', '_').upper()}" for flag in flags]
    variables = dict(zip(names, values, strict=True))
    target = () if operator.sending == operator.reading else operator.sending

    await asyncio.to_thread(slotwise, "dead-letters", "resend", *EVER, *target, **variables)
    assert len(await operator.letters(2)) == 2


@both_modes
async def test_readings_that_a_plan_leaves_out_of_its_causes_are_found(operator):
    await operator.plan_after(booking("M", "mri"), event("step.started", case="M", step="scan"))
    reading = {"resource": "mr1", "w_per_kg": 0.01, "seconds": 1}
    events = [*(event("sar.reading", **reading) for _ in range(2100)), booking("A")]
    plan = await operator.plan_after(*events)

    assert len(plan["causes"]) == ALWAYS_NAMED + 1
    assert await operator.causes(plan) == [each["id"] for each in events]


async def test_payloads_are_exported_edited_and_sent(operator, tmp_path):
    broken = json.dumps(booking("Zoë"), indent=2, ensure_ascii=False).replace('"ct"', '"ct",')
    await operator.client.post(broken.encode())
    await operator.client.send(booking("B", appointment="soon"))

    unsent = await operator.resend(*EVER)
    assert unsent.exit_code == 1
    assert "line 1: not sent, since it needs an edit: not valid JSON" in unsent.stderr
    assert "line 2: not sent, since it needs an edit: appointment" in unsent.stderr
    assert len(await operator.letters(2)) == 2

    exported = await operator.run("dead-letters", "list", "--payloads")
    assert exported.stderr == "1 invalid_json, 1 invalid_event\n"
    file = tmp_path / "fixed.jsonl"
    file.write_text(exported.stdout.replace('"ct", }', '"ct" }').replace("soon", at(30)), "utf-8")
    assert (await asyncio.to_thread(slotwise, "send", file, *operator.sending)).exit_code == 0
    assert cases(await operator.client.plan()) == {"Zoë", "B"}


async def test_a_letter_that_was_cut_is_not_sent(operator):
    await operator.client.send(booking("A", appointment="x" * 70_000))
    assert "does not hold the whole event" in (await operator.resend(*EVER)).stderr


async def test_a_letter_of_a_feed_is_listed_and_cannot_be_sent(operator, caplog):
    origin = "HL7 message '7' from 127.0.0.1"
    letter = DeadLetter(
        reason="unknown_procedure", detail="", origin=origin, time=MORNING, payload=None
    )
    await operator.client.service.intake.append([], [letter])

    assert [each["origin"] for each in await operator.letters(1)] == [origin]
    assert lines(await operator.run("dead-letters", "list", "--payloads")) == []
    assert (await operator.resend(*EVER)).exit_code == 1
    assert "their senders must repeat them" in caplog.text


async def test_a_senders_text_cannot_steer_the_terminal(operator):
    await operator.client.post(b'{"id": "\x1b[2J"}')
    await operator.plan_after(booking("A", id="\x1b[2J"))
    assert (
        await operator.run("dead-letters", "list", "--payloads")
    ).stdout == '{"id": "\\u001b[2J"}\n'
    assert (await operator.run("history")).stdout.endswith("\\x1b[2J\n")


async def test_letters_are_chosen_by_reason_facility_and_time(operator):
    await operator.client.send(
        booking("A"), booking("X", "x-ray"), event("resource.down", resource="z")
    )
    await operator.client.send(event("clock.tick", time=at(60)), booking("Y", "x-ray"))
    await operator.client.send(booking("Z", facility="east"))

    async def chosen(*filters):
        found = lines(await operator.run("dead-letters", "list", "--payloads", *filters))
        return [each.get("case") for each in found]

    assert await chosen("--reason", "unknown_procedure") == ["X", "Y"]
    assert await chosen("--reason", "unknown_resource", "--reason", "unknown_facility") == [
        None,
        "Z",
    ]
    assert await chosen("--facility", "east") == ["Z"]
    assert await chosen("--facility", "north", "--since", at(60)) == ["Y"]
    assert "such as 2026-03-02" in refusal(
        await operator.run("dead-letters", "list", "--since", "2h")
    )
    assert "--since" in refusal(await operator.resend())


async def test_what_is_no_longer_stored_is_said(operator, tmp_path):
    await operator.plan_after(booking("A"))
    old, recent = booking("B"), booking("C")
    plan = await operator.plan_after(old, recent)
    await operator.client.send(booking("S", facility="south"))
    with closing(sqlite3.connect(tmp_path / "journal.sqlite3")) as db, db:
        db.execute("DELETE FROM plans WHERE facility = 'north' AND version = 1")
    assert await operator.causes(plan) == [old["id"], recent["id"]]

    with closing(sqlite3.connect(tmp_path / "journal.sqlite3")) as db, db:
        db.execute("DELETE FROM events WHERE facility = 'north' AND position <= 2")
    north = ("history", "--facility", "north")
    partial = await operator.run(*north, "--events", 2)
    assert json.loads(partial.stdout)["id"] == recent["id"]
    assert refusal(partial) == f"these causes are no longer kept: {old['id']}"
    assert "the oldest is 2" in refusal(await operator.run(*north, "--plan", 1))
    assert "--facility: north, south" in refusal(await operator.run("history", "--plan", 1))
    assert "of 'east'" in refusal(await operator.run("history", "--facility", "east"))


def test_a_folder_that_is_no_journal_is_named_and_left_alone(tmp_path):
    assert "holds no journal" in refusal(slotwise("history", "--data", tmp_path / "typo"))
    assert not list(tmp_path.iterdir())
    (tmp_path / "journal.sqlite3").write_text("not a database, though it is long enough" * 9)
    assert "cannot read the journal" in refusal(
        slotwise("dead-letters", "list", "--data", tmp_path)
    )


def test_a_flag_wins_over_a_variable_and_two_stores_are_refused(tmp_path):
    unusable = "no address"
    assert "no journal" in refusal(slotwise("history", "--data", tmp_path, SLOTWISE_KAFKA=unusable))
    assert "not both" in refusal(slotwise("history", "--data", tmp_path, "--kafka", unusable))
    assert "not both" in refusal(slotwise("history", SLOTWISE_DATA="x", SLOTWISE_KAFKA=unusable))


async def test_a_journal_at_rest_is_read_without_writing_beside_it(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
    before = sorted(tmp_path.iterdir())
    assert lines(slotwise("history", "--data", tmp_path, "--plan", 1))[0]["version"] == 1
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.kafka
@pytest.mark.timeout(600)
def test_a_wrong_prefix_is_named_and_makes_no_topic(kafka):
    result = slotwise("history", "--kafka", kafka.address, "--topic-prefix", kafka.prefix)
    assert "check --topic-prefix" in refusal(result)
    with kafka.admin() as admin:
        assert kafka.topics.plans not in admin.list_topics()


@both_modes
async def test_the_command_and_the_route_give_the_same_day(operator):
    await operator.plan_after(booking("A", appointment=at(30)), event("case.no_show", case="A"))
    (day,) = lines(await operator.run("report", "--day", "2026-03-02", "--json"))
    assert [(each["case"], each["outcome"]) for each in day["cases"]] == [("A", "no_show")]
    assert await operator.client.get("/v1/facilities/north/days/2026-03-02") == (200, day)
