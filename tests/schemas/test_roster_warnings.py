import pytest

from schemas.facility import Facility
from schemas.facility.warnings import warnings_for


def hours(start, end, *days):
    return {"from": start, "to": end} | ({"days": days} if days else {})


def warned(nurse=None, scanner=None, scan=None, **settings):
    steps = [
        {"id": "cannula", "minutes": 10, "needs": [["nurse"]]},
        {"id": "scan", "minutes": {"ct": 30}} | (scan or {}),
    ]
    parts = {
        "resources": [{"id": "nurse"} | (nurse or {}), {"id": "ct"} | (scanner or {})],
        "procedures": [{"id": "p", "steps": steps}],
    }
    facility = Facility.model_validate({"id": "f", "timezone": "UTC"} | parts | settings)
    return {mistake.path: mistake.cause for mistake in warnings_for(facility)}


SCAN = ("procedures", 0, "steps", 1)
MORNINGS = {"shifts": [hours("08:00", "12:00")]}


def test_a_holiday_that_closes_nothing_or_is_repeated():
    assert "closes nothing" in warned(holidays=["2026-05-01"])["holidays",]
    assert warned(MORNINGS, holidays=["2026-05-01"]) == {}
    assert list(warned(MORNINGS, holidays=["2026-05-01"] * 2)) == [("holidays", 1)]


def test_shifts_that_just_fail_to_touch():
    nights = {"shifts": [hours("20:00", "23:59", "sun"), hours("00:00", "06:00", "mon")]}
    assert "closed from 23:59 to 00:00 on sun" in warned(nights)["resources", 0, "shifts"]
    for second in ("12:00", "12:30"):
        assert warned({"shifts": [hours("08:00", "12:00"), hours(second, "17:00")]}) == {}


@pytest.mark.parametrize(
    ("nurse", "scanner", "scan", "warns"),
    [
        (hours("08:00", "12:00", "mon"), hours("08:00", "12:00", "tue"), {}, True),
        (hours("08:00", "12:00"), hours("18:00", "20:00"), {}, True),
        (hours("08:00", "12:00"), hours("17:59", "20:00"), {}, False),
        (hours("22:00", "24:00", "sun"), hours("00:00", "02:00", "mon"), {}, False),
        (hours("08:00", "12:00"), hours("08:00", "12:00"), {"wait": {"min_minutes": 201}}, True),
        (hours("08:00", "12:00"), hours("08:00", "12:00"), {"wait": {"min_minutes": 200}}, False),
        (hours("08:00", "12:00"), hours("18:00", "20:00"), {"wait": {"min_minutes": 360}}, False),
        (hours("08:00", "12:00"), hours("18:00", "20:00"), {"with_patient": False}, False),
    ],
)
def test_steps_with_the_patient_that_cannot_be_on_one_day(nurse, scanner, scan, warns):
    found = warned({"shifts": [nurse]}, {"open": [scanner]}, scan)
    assert list(found) == ([SCAN] if warns else [])
    assert all("scan can never follow cannula on one day" in cause for cause in found.values())


@pytest.mark.parametrize(("overtime", "warns"), [(9, True), (10, False)])
def test_a_step_whose_resources_are_never_open_together_for_long_enough(overtime, warns):
    scanner = {"open": [hours("11:40", "17:00")]}
    found = warned(MORNINGS | {"overtime_minutes": overtime}, scanner, {"needs": [["nurse"]]})
    assert list(found) == ([SCAN] if warns else [])
    assert all("never open for long enough" in cause for cause in found.values())
