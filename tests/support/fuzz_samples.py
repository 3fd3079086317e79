"""Good synthetic input of every kind, for the fuzz tests to damage."""

from tests.support.service import at, booking, config, delivery, event

PROTOCOL = {
    "switch_seconds": 1.2,
    "region": "head",
    "scans": [
        {"id": "a", "segments": 3, "seconds": 20, "dead_seconds": 15, "limited_by": "sar"},
        {"id": "b", "segments": 2, "seconds": 8, "w_per_kg": 3.5, "limited_by": "gradient"},
        {"id": "c", "segments": 2, "seconds": 5, "split": False, "reorder": False},
    ],
    "switches": [{"from": "a", "to": "b", "seconds": 3}],
    "recoveries": [{"of": "a", "during": "b", "seconds": 25}],
}


def rich_config():
    """`config`, with most of the keys that a facility may have."""
    plain = config()
    ct, mri, nurse = plain["resources"]
    ct |= {
        "zone": "a",
        "open": [{"days": ["mon", "tue"], "from": "08:00", "to": "17:00"}],
        "overtime_minutes": 60,
        "changeover": {
            "by": "family",
            "minutes": 5,
            "pairs": [{"from": "ct", "to": "pet", "minutes": 8}],
        },
    }
    mri |= {"interleaves": True, "sar": {"mode": "normal", "limits": {"head": 3}}}
    _, scan, pet = plain["procedures"]
    scan["steps"][0]["protocol"] = PROTOCOL
    wait = {"min_minutes": 55, "max_minutes": 75, "stretch": 0.1}
    pet["steps"].append({"id": "scan", "after": ["inject"], "minutes": {"ct1": 20}, "wait": wait})
    pet |= {
        "codes": ["78815"],
        "holds": [{"any_of": ["chairs"], "from": "inject", "until": "scan"}],
    }
    return plain | {
        "timezone": "Europe/Brussels",
        "resources": [ct, mri, nurse, {"id": "chairs", "capacity": 3}],
        "objective": {"flow": 1, "shift": 0.2},
        "priority_weights": {"urgent": 4},
        "horizon_hours": 12,
        "max_delay_minutes": 600,
        "no_show_after_minutes": 30,
    }


MORNING = [
    delivery(mbq=5000),
    booking("A", "pet"),
    booking("B"),
    booking("M", "mri"),
    event("step.started", case="M", step="scan"),
]
_STEP = {"case": "A", "step": "inject"}
EVENTS = [
    booking("C", "pet", appointment=at(30), priority="urgent", weight_kg=70, aliases=["X"]),
    event("case.reinstated", case="A"),
    event("case.told", case="A", start=at(30), sent_by="anna"),
    event("case.announced", case="A", start=at(30), acknowledged=True),
    *(event(kind, case="A") for kind in ("case.cancelled", "case.no_show", "patient.arrived")),
    event("patient.delayed", case="A", expected=at(30)),
    event("step.started", **_STEP, resources=["nurse"], held=["chairs"], batch="F1", mci=8),
    event("step.delayed", case="M", step="scan", expected_end=at(50)),
    *(event(f"step.{kind}", **_STEP) for kind in ("completed", "aborted", "reset", "unpinned")),
    event("step.pinned", **_STEP, start=at(20), resources=["nurse"]),
    event("resource.down", resource="ct1", until=at(60), units=1, outage="o", **{"from": at(5)}),
    event("resource.restored", resource="ct1", outage="o"),
    event(
        "resource.hours", resource="ct1", date=at(0)[:10], open=[{"from": "08:00", "to": "12:00"}]
    ),
    event("sar.reading", resource="mr1", w_per_kg=3, seconds=30, region="head", case="M"),
    delivery(gbq=2, expires_at=at(600)),
    delivery(mbq=900) | {"type": "tracer.expected", "batch": "F2", "arrives_at": at(40)},
    event("tracer.recalled", batch="F1"),
    event("facility.configured", config=rich_config()),
    event(
        "lengths.recorded",
        runs=[
            {"procedure": "ct", "step": "scan", "minutes": 18, "resource": "ct1", "start": at(-90)}
        ],
    ),
    event("clock.tick", time=at(10)),
]
