"""What is old is forgotten, so that the state stays the same size."""

import pytest

from agent.core.state.dedup import DedupCache, digest
from agent.core.state.fold import advance
from agent.core.state.snapshot import dump
from agent.core.state.tracer import calibrated_mbq_left
from tests.support.folded_floor import at


def test_a_finished_case_stays_twelve_hours_and_does_not_come_back(floor):
    floor.deliver()
    floor.book(aliases=["acc-1"])
    floor.step("completed", "scan", "10:30")
    left = calibrated_mbq_left(floor.state)
    assert not advance(floor.state, at("22:29")).replan
    assert advance(floor.state, at("22:30")).replan
    assert (floor.state.cases, floor.state.aliases) == ({}, {})
    assert calibrated_mbq_left(floor.state) == pytest.approx(left)
    floor.refuses("forgotten_case", "case.booked", "08:05", case="acc-1", procedure="pet")
    floor.refuses("forgotten_case", "patient.arrived", "08:50", case="A")
    assert floor.book(appointment="3 09:00", time="23:00").replan


def test_only_cases_under_way_or_still_to_come_outlast_two_days(floor):
    for case in ("running", "cancelled", "never came"):
        floor.book(case)
    floor.book("later", appointment="20 09:00")
    floor.step("started", "inject", "09:00", "running")
    floor.send("case.cancelled", "09:00", case="cancelled")
    floor.send("clock.tick", "4 09:00")
    assert list(floor.state.cases) == ["running", "later"]


def test_the_snapshot_stays_flat_over_thirty_days(floor):
    sizes = {}
    for day in range(1, 31):
        floor.deliver(f"F{day}", f"{day} 07:00", calibrated_at=f"{day} 09:00")
        floor.send("resource.down", f"{day} 07:00", resource="ct1", outage=f"o{day}")
        floor.send("resource.restored", f"{day} 07:30", resource="ct1", outage=f"o{day}")
        floor.send("tracer.recalled", f"{day} 07:30", batch=f"lost{day}")
        for n in range(36):  # Enough to fill the windows of what is learned by day 12.
            case, procedure = f"{day}-{n}", ("pet", "mri")[n % 2]
            floor.book(case, procedure, f"{day} 09:00", f"{day} 08:00", aliases=[f"acc-{case}"])
            if n < 24:
                floor.step("started", "scan", f"{day} 10:05", case)
                reading = {"resource": "mr1", "w_per_kg": 1, "seconds": 60}
                floor.send("sar.reading", f"{day} 10:10", **reading)
                floor.step("completed", "scan", f"{day} 10:30", case)
            elif n < 30:
                floor.send("case.cancelled", f"{day} 08:30", case=case)
        sizes[day] = len(dump(floor.state))
    assert sizes[30] < 1.03 * sizes[12]


def test_a_memory_keeps_its_newest_ids_for_its_hours():
    memory = DedupCache(size=160, hours=1)
    for n in range(1000):
        memory.add(digest(str(n)), now=0)
    memory.expire(3600)
    kept = [n for n in range(1000) if digest(str(n)) in memory]
    assert kept == list(range(840, 1000))
    memory.expire(3601)
    assert digest("999") not in memory
