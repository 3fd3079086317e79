"""The facts about a case, pins, and the questions before a start."""

import json
import urllib.request

from playwright.sync_api import expect

from agent.core.state.delays import delays
from agent.web.access.settings import AccessSettings
from tests.agent.web.board.clinic import (
    arrival,
    at,
    booking,
    config,
    delivery,
    event,
    instant,
    started,
    tick,
)

NOTE = "<b>hoist</b> & two staff"


def test_facts_are_set_on_adding_edited_cleared_and_restored(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:10"))
    screen = visit()
    screen.press("Add a case")
    screen.dialog.get_by_text("Restrictions, lengths, deadline and note").click()
    facts = {"ct2": "only", "Minutes_for_scan": "45", "Patient_key": "k1", "Note": NOTE}
    screen.answer("Book without choosing", Case_id="P", Not_before="10:00", **facts)
    screen.shows("P scan on ct2, 10:00–10:45, planned, Only ct2, has a note")
    panel = screen.select("P")
    expect(panel.locator(".restriction")).to_have_text("⊘ Only ct2")
    expect(panel.locator(".note")).to_have_text(f"✎ {NOTE}")
    before, version = clinic.case("P"), clinic.plan()["version"]

    screen.press("Edit…", panel)
    with screen.page.expect_request("**/v1/events") as sent:
        screen.answer("Save", Note="walks")
    (edit,) = sent.value.post_data_json
    envelope = {"id", "type", "facility", "time", "case", "procedure", "unchanged_since"}
    assert edit.keys() - envelope == {
        "keep_appointment",
        "board_note",
    }
    expect(panel.locator(".note")).to_have_text("✎ walks")
    assert clinic.plan()["version"] == version
    screen.undo()
    expect(panel.locator(".note")).to_contain_text(NOTE)

    screen.press("Edit…", panel)
    screen.answer("Save", ct1="never", ct2="never")
    screen.said("scan is left with no resource")
    screen.press("Edit…", panel)
    cleared = dict.fromkeys(facts, "")
    screen.answer("Save", Priority="urgent", Finish_by="15:00", **cleared)
    expect(screen.bar("P scan")).to_have_accessible_name(
        "P scan on ct1, 10:00–10:20, planned, urgent"
    )
    expect(panel).to_contain_text("Any time before 15:00")
    screen.undo()
    screen.shows("P scan on ct2, 10:00–10:45, planned, Only ct2, has a note")
    after = clinic.case("P")
    assert (after.priority, after.facts.patient_key) == ("routine", "k1")
    assert (after.appointment, after.facts.finish_by) == (before.appointment, 0)

    screen.press("Edit…", panel)
    screen.dialog.get_by_label("Procedure").select_option("mri")
    expect(screen.dialog.get_by_label("ct2")).to_have_value("only")
    screen.answer("Save", ct2="", Minutes_for_scan="")
    screen.shows("P scan on mr1, 10:00–10:30")


def test_only_operators_are_sent_notes_and_patient_keys(clinic):
    operator, viewer = "o" * 32, "v" * 32
    clinic.start(access=AccessSettings(operator_tokens=(operator,), viewer_tokens=(viewer,)))
    clinic.send(booking("A", "09:10", board_note="secret-note", patient_key="secret-key"))

    def opened(stream, token):
        headers = {"Authorization": f"Bearer {token}"}
        url = f"{clinic.url}/board/north/{stream}"
        return urllib.request.urlopen(urllib.request.Request(url, headers=headers))

    with opened("floor", operator) as own:
        pieces = json.loads(own.readline().removeprefix(b"data: "))["set"]
        told = {"case": "A", "board_note": "secret-note", "patient_key": "secret-key"}
        assert pieces["confidential:A"] == told
        for stream, token in ("floor", viewer), ("waiting-room", operator):
            with opened(stream, token) as other:
                frame = other.readline().decode()
            assert pieces["case:A"]["ticket"] in frame
            assert "secret" not in frame


def test_it_asks_before_a_start_on_a_forbidden_or_occupied_resource(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:00"), started("A", resources=["ct1"]))
    clinic.send(booking("P", "09:00", never_resources=["ct2"]), arrival("P"))
    screen = visit()
    screen.press("Start: P")
    expect(screen.dialog).to_contain_text("ct1 is occupied by A.")
    screen.page.keyboard.press("Enter")
    expect(screen.dialog).to_have_count(0)

    screen.press("Start on…", screen.select("P"))
    screen.answer("Start", On="ct2")
    expect(screen.dialog).to_contain_text("P may not use ct2. Never ct2.")
    assert clinic.case("P").runs == {}
    screen.answer("Start anyway")
    attention = screen.panel("Needs attention")
    expect(attention).to_contain_text("On a forbidden resource")
    screen.press("Undo start", attention)
    expect(attention).to_contain_text("No alerts")


def test_a_pin_may_be_to_a_resource_alone_a_held_room_or_now(clinic, visit):
    site = config()
    site["resources"] += [{"id": "G1"}, {"id": "G2"}]
    hold = {"any_of": ["G1", "G2"], "from": "treat", "through": "treat"}
    treat = {"id": "treat", "minutes": 20, "needs": [["nurse"]]}
    site["procedures"].append({"id": "beam", "steps": [treat], "holds": [hold]})
    clinic.start(site)
    clinic.send(booking("A", "09:00"), arrival("A"), booking("R", "10:00", "beam"))
    screen = visit()
    screen.press("Pin…", screen.select("R"))
    screen.answer("Pin", Start_at="", Holding="G2")
    screen.shows("R holds G2, 10:00–10:20")
    assert clinic.case("R").pins["treat"].start is None

    panel = screen.select("A")
    screen.press("Pin…", panel)
    clinic.send(tick("09:02:08"))
    expect(screen.page.locator(".top time b")).to_have_text("09:02")
    screen.answer("Pin", On="ct2")
    screen.shows("A scan on ct2, 09:02–09:32, patient here, pinned")
    screen.press("Unpin", panel)
    screen.press("Pin…", panel)
    screen.answer("Pin", Start_at="", On="")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("Give a time, or choose")
    screen.answer("Pin", On="ct2")
    expect(panel).to_contain_text("⚑ pinned to ct2")


def test_delay_runs_to_the_scan_as_the_service_measures_it(clinic, visit):
    clinic.start()
    clinic.send(
        delivery(),
        booking("P", "09:00", "pet"),
        started("P", "inject"),
        event("resource.down", resource="pet1", until=at("10:17")),
        booking("OVERDUE", "08:00"),
        booking("WARD", "08:00", "mri", finish_by=at("16:00")),
    )
    screen = visit()
    screen.shows("P scan on pet1, 10:17")
    state = clinic.state()
    assert state.now == instant("09:00")
    assert delays(state, state.plan.steps) == {"P": 12 * 60, "OVERDUE": 0, "WARD": 0}
    expect(screen.figure("Longest delay")).to_have_text("12 min")
    expect(screen.figure("Mean delay")).to_have_text("6 min")
    expect(screen.select("WARD")).not_to_contain_text("overdue")
