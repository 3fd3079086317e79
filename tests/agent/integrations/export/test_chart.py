from dataclasses import replace

from agent.core.state.model import FloorState, Outage
from agent.integrations.export.chart import chart_of
from schemas.plan import Plan
from streams.files.facility import load_facility
from tests.support.north import NORTH
from tests.support.sheets import instant


def at(clock):
    return f"2026-03-16T{clock}:00+01:00"


def bar(start, end, kind, label=""):
    return instant(at(start)), instant(at(end)), kind, label


def test_uses_at_one_time_get_lanes_and_closed_hours_and_outages_lie_behind():
    spans = {"A": ("07:30", "09:00"), "B": ("08:00", "10:00"), "C": ("09:00", "17:30")}
    holds = [
        {"case": case, "resource": "chairs-a", "start": at(start), "end": at(end)}
        for case, (start, end) in spans.items()
    ]
    rest = {"case": "A", "step": "rest", "status": "done", "resources": []}
    steps = [rest | {"start": at("07:30"), "end": at("07:40")}]
    plan = Plan(
        facility="north", version=1, time=at("08:00"), solver="repair", steps=steps, holds=holds
    )
    noon = instant(at("12:00"))
    outages = (Outage("pet2", noon, None), Outage("chairs-a", noon, noon + 3600, units=1))
    state = replace(FloorState(load_facility(NORTH)), outages=outages)

    rows = {row.resource: row for row in chart_of(plan, state).rows}

    a, b, c = (bar(*span, "held", case) for case, span in spans.items())
    assert rows["chairs-a"].tracks == [[a, c], [b, bar("12:00", "13:00", "down", "1 down")]]
    assert rows["pet1"].background == [
        bar("07:15", "08:00", "closed"),
        bar("17:00", "17:45", "closed"),
    ]
    assert rows["pet2"].background == [bar("12:00", "17:45", "down")]
    assert rows[None].tracks == [[bar("07:30", "07:40", "done", "A")]]
