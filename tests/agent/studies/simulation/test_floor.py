"""The floor refuses what is impossible, whoever asks."""

import pytest

from agent.studies.simulation.booked_day import BookedBatch
from tests.agent.studies.simulation.ward import (
    at,
    book,
    facility,
    outage,
    pet,
    run_until,
    simulator,
    start,
)

SCAN = [{"id": "scan", "minutes": {"ct": 10}}]
VIAL = BookedBatch("fdg", "V", 1000, at(0), at(0))


def test_a_patient_must_be_here_and_due():
    department = facility(["ct"], {"p": SCAN}, early_start_minutes=5)
    absent = simulator(department, [book("A", "p")], late=1, late_minutes=600)
    run_until(absent, 0)
    assert start(absent, "A", "scan", "ct") is False

    early = simulator(department, [book("A", "p", 30)], early_minutes=200)
    run_until(early, 24)
    assert early.floor.visits["A"].arrived_at and start(early, "A", "scan", "ct") is False
    run_until(early, 25)
    assert start(early, "A", "scan", "ct")


def test_a_resource_must_be_listed_free_and_changed_over():
    scanner = {"id": "ct", "changeover": {"by": "case", "minutes": 3}}
    day = simulator(facility([scanner, "desk"], {"p": SCAN}), [book("A", "p"), book("B", "p")])
    run_until(day, 0)
    assert start(day, "A", "scan", "desk") is False
    assert start(day, "A", "scan", "ct")
    assert start(day, "B", "scan", "ct") is False
    run_until(day, 12)
    assert start(day, "B", "scan", "ct") is False
    run_until(day, 13)
    assert start(day, "A", "scan", "ct") is False
    assert start(day, "B", "scan", "ct")


@pytest.mark.parametrize(("minute", "starts"), [(9, False), (10, True), (25, True), (26, False)])
def test_a_step_lies_within_the_hours_and_their_overtime(minute, starts):
    scanner = {"id": "ct", "open": [{"from": "08:10", "to": "08:30"}], "overtime_minutes": 5}
    day = simulator(facility([scanner], {"p": SCAN}), [book("A", "p")])
    run_until(day, minute)
    assert bool(start(day, "A", "scan", "ct")) == starts


def test_a_failure_cuts_a_step_short_and_it_is_done_again():
    day = simulator(facility(["ct"], {"p": SCAN}), [book("A", "p")], surprises=outage("ct", 5, 20))
    run_until(day, 0)
    start(day, "A", "scan", "ct")
    assert [event.type for event in run_until(day, 19)] == ["resource.down", "step.aborted"]
    assert start(day, "A", "scan", "ct") is False
    run_until(day, 20)
    assert start(day, "A", "scan", "ct")


def test_a_step_that_ends_as_its_scanner_fails_is_complete():
    day = simulator(facility(["ct"], {"p": SCAN}), [book("A", "p")], surprises=outage("ct", 10, 20))
    run_until(day, 0)
    start(day, "A", "scan", "ct")
    assert [event.type for event in run_until(day, 10)] == ["step.completed", "resource.down"]


def test_a_dose_needs_a_delivered_batch_with_enough_left():
    late = BookedBatch("fdg", "V", 250, at(0), at(60))
    day = simulator(pet(), [book("A", "body"), book("B", "body")], orders=[late])
    run_until(day, 59)
    assert start(day, "A", "inject", "nurse", held=["chair-a"], batch="V") is False
    run_until(day, 60)
    assert start(day, "A", "inject", "nurse", held=["chair-a"], batch="V")
    assert day.floor.mbq_drawn == 200
    run_until(day, 70)
    assert start(day, "B", "inject", "nurse", held=["chair-b"], batch="V") is False


@pytest.mark.parametrize("transfer", [None, 35])
def test_holds_uptake_and_zones_bind(transfer):
    department = pet(zone_transfer_minutes=transfer)
    day = simulator(department, [book("A", "body"), book("B", "body")], orders=[VIAL])
    run_until(day, 0)
    assert start(day, "A", "inject", "nurse", batch="V") is False
    assert start(day, "A", "inject", "nurse", held=["chair-a"], batch="V")
    run_until(day, 39)
    assert start(day, "B", "inject", "nurse", held=["chair-a"], batch="V") is False
    assert start(day, "A", "scan", "pet-a") is False
    run_until(day, 44)
    assert start(day, "A", "scan", "pet-b") is False
    run_until(day, 45)
    assert bool(start(day, "A", "scan", "pet-b")) == bool(transfer)
    assert bool(start(day, "B", "inject", "nurse", held=["chair-a"], batch="V")) == bool(transfer)


def test_an_exam_over_the_sar_limit_pauses_for_as_long_as_it_must():
    exam = [{"id": "scan", "minutes": {"mr": 20}}]
    day = simulator(facility([{"id": "mr", "sar": {}}], {"p": exam}), [book("A", "p")], sar_drift=1)
    run_until(day, 0)
    start(day, "A", "scan", "mr")
    reading, completed = run_until(day, 30)
    assert reading.w_per_kg > 2
    pause = completed.time.timestamp() - at(20)
    assert pause == pytest.approx(360 * (1 - 2 / reading.w_per_kg), abs=2)
