"""Snapshots, copies, and a facility that changes under the day's state."""

import pytest

from agent.core.state.snapshot import SnapshotError, dump, resume
from agent.core.state.tracer import calibrated_mbq_left
from schemas.facility import Facility
from tests.support.folded_floor import config, row


@pytest.fixture
def busy(floor):
    floor.deliver()
    floor.book(aliases=["acc-1"], id="first")
    floor.book("M", "mri")
    floor.step("started", "inject", "09:00", held=["chairs-b"])
    floor.step("aborted", "inject", "09:01")
    floor.step("started", "inject", "09:02", held=["chairs-b"])
    floor.step("pinned", "scan", "09:02", start="10:10")
    floor.step("started", "scan", "09:00", "M")
    floor.send("sar.reading", "09:05", resource="mr1", w_per_kg=3, seconds=300)
    floor.send("resource.down", "09:05", resource="ct3")
    floor.send("tracer.recalled", "09:05", batch="F9")
    floor.send("patient.arrived", "09:05", case="later")
    floor.publish([row("A", "scan", "pet2", "10:10", "10:31")], kpis={"flow": 0.1})
    floor.state.causes.append("first")
    return floor


def edited(edit):
    facility = config()
    edit(facility)
    return facility


def test_a_round_trip_gives_the_same_state_and_the_same_bytes(busy):
    resumed = resume(busy.facility, dump(busy.state))
    assert resumed == busy.state
    assert dump(resumed) == dump(busy.state)
    busy.state = resumed
    assert busy.book(id="first").status == "duplicate"


def test_a_copy_is_not_reached_by_later_events(busy):
    twin, before = busy.state.copy(), dump(busy.state)
    busy.book("later")
    busy.send("sar.reading", "09:06", resource="mr1", w_per_kg=3, seconds=60)
    busy.send("case.cancelled", "09:07", case="A")
    busy.send("clock.tick", "20 09:00")
    busy.state.causes.clear()
    assert dump(twin) == before != dump(busy.state)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda good: b"", "no Slotwise header"),
        (lambda good: good[:-1], "checksum"),
        (lambda good: good[:40] + b"??" + good[42:], "checksum"),
        (lambda good: good[:8] + b"\x00\x63" + good[10:], "format 99"),
    ],
)
def test_a_damaged_or_newer_snapshot_is_refused(busy, spoil, words):
    with pytest.raises(SnapshotError, match=words):
        resume(busy.facility, spoil(dump(busy.state)))


def test_the_file_wins_only_if_it_changed(busy):
    busy.send("facility.configured", "09:06", config=config() | {"freeze_minutes": 20})
    snapshot = dump(busy.state)
    assert resume(busy.facility, snapshot).facility.freeze_minutes == 20
    changed = resume(Facility.model_validate(config() | {"freeze_minutes": 30}), snapshot)
    assert changed.facility.freeze_minutes == 30
    assert changed.cases == busy.state.cases


def test_a_late_configuration_does_not_undo_a_newer_one(busy):
    busy.send("facility.configured", "09:06", config=config() | {"freeze_minutes": 20})
    assert not busy.send("facility.configured", "09:05", config=config()).replan
    assert busy.state.facility.freeze_minutes == 20


def without_chairs_b(facility):
    del facility["resources"][3]
    facility["procedures"][0]["holds"][0]["any_of"] = ["chairs-a"]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda f: f["procedures"].pop(), "case M is booked for procedure mri"),
        (lambda f: f["procedures"][2]["steps"][0].update(id="exam"), "M has started step scan"),
        (without_chairs_b, "case A is using resource chairs-b"),
        (lambda f: f.update(id="south"), "not of south"),
    ],
)
def test_what_is_in_the_way_is_named(busy, edit, words):
    facility = edited(edit)
    assert words in busy.refuses("config_conflict", "facility.configured", "09:06", config=facility)
    with pytest.raises(SnapshotError, match=words):
        resume(Facility.model_validate(facility), dump(busy.state))


def test_holds_are_renumbered_and_outages_of_lost_resources_dropped(busy):
    def edit(facility):
        del facility["resources"][10]
        escort = {"any_of": ["nurse3"], "from": "inject", "through": "scan"}
        facility["procedures"][0]["holds"].insert(0, escort)

    assert busy.send("facility.configured", "09:06", config=edited(edit)).replan
    assert busy.case().held == {0: "nurse3", 1: "chairs-b"}
    assert busy.state.outages == ()


def test_a_finished_case_that_no_longer_fits_is_forgotten_but_not_its_dose(busy):
    busy.step("completed", "scan", "10:30")
    left = calibrated_mbq_left(busy.state)
    longer = edited(lambda f: f["procedures"][0]["steps"].append({"id": "read", "minutes": 5}))
    busy.send("facility.configured", "10:31", config=longer)
    assert list(busy.state.cases) == ["M"]
    assert calibrated_mbq_left(busy.state) == pytest.approx(left)
