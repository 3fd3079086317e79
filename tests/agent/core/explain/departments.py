"""Small departments in which one thing goes wrong."""

from tests.support.planned_floor import PlannedFloor, department

DAY = [{"from": "08:00", "to": "17:00"}]
LUNCH = [{"from": "07:00", "to": "12:00"}, {"from": "12:30", "to": "16:00"}]


def scanners(*resources, minutes=20, needs=(), now="07:00", **settings):
    """Every resource whose id begins with `mr` can scan."""
    ids = [each if isinstance(each, str) else each["id"] for each in resources]
    times = {name: minutes for name in ids if name.startswith("mr")}
    steps = [{"id": "scan", "minutes": times, "needs": needs}]
    return PlannedFloor(department(resources, steps, **settings), now)


def cannula_and_scan(hours=DAY, **wait):
    steps = [
        {"id": "cannula", "minutes": 10, "needs": [["nurse"]]},
        {"id": "scan", "minutes": {"mr1": 45}, "wait": wait},
    ]
    resources = [{"id": "mr1", "open": hours}, "nurse"]
    return PlannedFloor(department(resources, steps, max_delay_minutes=1440))


def rooms():
    steps = [{"id": "set-up", "minutes": 10}, {"id": "scan", "minutes": {"beam": 5}}]
    holds = [{"any_of": ["G1", "G2"], "from": "set-up", "through": "scan"}]
    return PlannedFloor(department(["beam", "G1", "G2"], steps, holds))
