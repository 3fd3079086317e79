"""Seeded synthetic facilities and event streams, for property tests."""

import copy
import random
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from schemas.facility import TERMS
from schemas.facility.resources import DAYS
from schemas.plan import Plan

# The Sundays of 2026 on which each zone's clocks change, in the small hours.
CLOCK_CHANGES = {
    "Europe/Brussels": [(3, 29), (10, 25)],
    "America/New_York": [(3, 8), (11, 1)],
    "Australia/Lord_Howe": [(4, 5), (10, 4)],
    "Asia/Kathmandu": [],
}
DAY_HOURS = [
    [("08:00", "17:00")],
    [("08:00", "10:00"), ("10:45", "18:00")],
    [("08:00", "10:30"), ("10:30", "24:00")],
    [("07:30", "11:00"), ("09:30", "15:00")],
    [("08:30", "11:00")],
]
NIGHT_HOURS = [
    [("22:00", "09:00")],
    [("23:00", "02:30"), ("03:45", "12:00")],
    [("20:00", "02:00"), ("01:00", "10:00")],
    [("00:00", "24:00")],
]
FAMILIES = ["head", "body", "heart"]


def random_facility(rng: random.Random, *, tiny: bool = False) -> dict:
    """Valid facility data. A tiny one has few resources and at most three steps a procedure."""
    zones = rng.choice([[None], ["a", "b"]] if tiny else [[None], ["a", "b"], ["a", "b", "c"]])
    pools = _pools(rng, zones, tiny)
    resources = [resource for pool in pools.values() for resource in pool]
    tracers = rng.choice([[], [], _tracers(rng)[:1], _tracers(rng)])
    procedures = [
        _procedure(rng, f"p{n}", pools, rng.choice(zones), tracers, 3 if tiny else 5)
        for n in range(rng.randint(1, 2 if tiny else 4))
    ]
    hours = rng.choice([None, DAY_HOURS, DAY_HOURS, NIGHT_HOURS])
    for resource in resources:
        if hours and rng.random() < 0.5:
            resource.update(_hours(rng, hours))
        if resource.get("capacity", 1) == 1 and rng.random() < 0.35:
            resource["changeover"] = _changeover(rng, resource["kind"], procedures)
        if resource["kind"] == "scanner" and rng.random() < 0.4:
            resource["sar"] = {"mode": rng.choice(["normal", "first_level"])}
    return {
        "id": "random",
        "timezone": rng.choice(list(CLOCK_CHANGES)),
        "resources": resources,
        "tracers": tracers,
        "procedures": procedures,
        **_settings(rng),
    }


def _minutes(rng, low, high):
    return round(rng.uniform(low, high), 3) if rng.random() < 0.25 else rng.randint(low, high)


def _some(rng, chance, **fields):
    return {key: value for key, value in fields.items() if rng.random() < chance}


def _settings(rng):
    costs = {term: rng.choice([0, 0.1, 1, 3]) for term in rng.sample(TERMS, rng.randint(1, 6))}
    return _some(
        rng,
        0.4,
        objective=costs,
        priority_weights={"routine": rng.choice([0.5, 1]), "urgent": 3, "emergency": 20},
        zone_transfer_minutes=_minutes(rng, 0, 8),
        early_start_minutes=_minutes(rng, 5, 30),
        max_delay_minutes=rng.choice([45, 120, 240.5]),
        horizon_hours=rng.choice([1, 2.5, 48]),
        no_show_after_minutes=_minutes(rng, 10, 60),
        freeze_minutes=rng.choice([0, 5, 30]),
        default_weight_kg=rng.choice([60, 82.5]),
    )


def _pools(rng, zones, tiny):
    def make(kind, places, capacities):
        return [
            {"id": f"{kind}{n}", "kind": kind, "capacity": rng.choice(capacities)}
            | ({"zone": zone} if zone else {})
            for n, zone in enumerate(places)
        ]

    def places():
        return zones + rng.choices([*zones, None], k=rng.randint(0, 1 if tiny else 2))

    return {
        "scanner": make("scanner", places(), [1, 1, 1, 1, 2]),
        "room": make("room", places(), [1, 1, 2, 3]),
        "staff": make("staff", [None] * rng.randint(2, 2 if tiny else 4), [1, 1, 2]),
        "beam": make("beam", [None], [1]),
    }


def _tracers(rng):
    return [
        {"id": "fdg", "nuclide": "F-18", **_some(rng, 0.5, cost=2.5)},
        {"id": "fast", **rng.choice([{"nuclide": "Ga-68"}, {"half_life_minutes": 30.5}])},
    ]


def _hours(rng, patterns):
    days = _some(rng, 0.15, days=rng.sample(DAYS, 6))
    openings = [{"from": opens, "to": closes, **days} for opens, closes in rng.choice(patterns)]
    return {"open": openings, **_some(rng, 0.6, overtime_minutes=_minutes(rng, 5, 90))}


def _changeover(rng, kind, procedures):
    by = "room" if kind == "beam" else rng.choice(["family", "family", "case", "room"])
    names = {
        "family": {s.get("family", p["id"]) for p in procedures for s in p["steps"]},
        "room": {room for p in procedures for hold in p["holds"] for room in hold["any_of"]},
        "case": set(),
    }[by]
    # Zero beside twelve breaks the triangle inequality: a use in between can shorten the gap.
    pairs = [
        {"from": before, "to": after, "minutes": rng.choice([0, 0, 1.5, 12])}
        for before in sorted(names)
        for after in sorted(names)
        if rng.random() < 0.35
    ]
    return {"by": by, "minutes": _minutes(rng, 0, 5), "pairs": pairs}


def _procedure(rng, name, pools, home, tracers, most_steps):
    steps, earlier = [], {}
    for n in range(rng.randint(1, most_steps)):
        step, after = {"id": f"s{n}"}, list(earlier)[-1:]
        if earlier and rng.random() < 0.3:
            after = step["after"] = rng.sample(list(earlier), rng.randint(0, min(2, n)))
        if after and rng.random() < 0.55:
            step["wait"] = _wait(rng)
        if tracers and rng.random() < (0.6 if n == 0 else 0.15):
            step["dose"] = _dose(rng, tracers)
        earlier[step["id"]] = set(after).union(*(earlier[before] for before in after))
        steps.append(step | _some(rng, 0.5, family=rng.choice(FAMILIES)))
    holds = _holds(rng, earlier, pools, home)
    for step in steps:
        held = {r for hold in holds if _spans(hold, step["id"], earlier) for r in hold["any_of"]}
        step.update(_work(rng, pools, home, held))
    return {"id": name, "steps": steps, "holds": holds}


def _wait(rng):
    least = rng.choice([0, _minutes(rng, 1, 30)])
    most = least + rng.choice([0, _minutes(rng, 1, 10), _minutes(rng, 10, 40)])
    stretch = _some(rng, 0.35, stretch=rng.choice([0.07, 0.1, 0.333333, 1]))
    return {"min_minutes": least, **_some(rng, 0.65, max_minutes=most), **stretch}


def _dose(rng, tracers):
    by_weight = {"mbq_per_kg": 3.5, **_some(rng, 0.5, min_mbq=180, max_mbq=320)}
    amount = rng.choice([{"mbq": rng.randint(100, 350)}, {"mci": 8}, by_weight, by_weight])
    return {"tracer": rng.choice(tracers)["id"], **amount}


def _alternatives(rng, pool, home, taken, barred=()):
    """A list with a member in the `home` zone that no other list counts on; else empty."""
    pool = [resource for resource in pool if resource["id"] not in barred]
    free = [r["id"] for r in pool if r.get("zone") in (home, None) and r["id"] not in taken]
    if not free:
        return []
    taken.append(rng.choice(free))
    chosen = [r["id"] for r in pool if r["id"] == taken[-1] or rng.random() < 0.7]
    return rng.sample(chosen, len(chosen))


def _holds(rng, earlier, pools, home):
    holds, taken = [], []
    for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
        first = rng.choice([next(iter(earlier)), rng.choice(list(earlier))])
        last = rng.choice([first, *(step for step in earlier if first in earlier[step])])
        end = "through" if last == first else rng.choice(["through", "until"])
        kind = rng.choice(["room", "room", "room", "scanner", "staff"])
        if any_of := _alternatives(rng, pools[kind], home, taken):
            holds.append({"any_of": any_of, "from": first, end: last})
    return holds


def _spans(hold, step, earlier):
    last = hold.get("through") or hold["until"]
    inside = hold["from"] in earlier[step] and step in earlier[last]
    return inside or step in (hold["from"], hold.get("through"))


def _work(rng, pools, home, held):
    kinds = rng.choices(list(pools), weights=[5, 1, 4, 2], k=rng.choice([0, 1, 1, 1, 2, 2, 3]))
    taken = []
    lists = [_alternatives(rng, pools[kind], home, taken, held) for kind in kinds]
    needs = [alternatives for alternatives in lists if alternatives]
    if needs and rng.random() < 0.5:
        return {"minutes": {r: _minutes(rng, 3, 25) for r in needs[0]}, "needs": needs[1:]}
    return {"minutes": _minutes(rng, 2, 20), "needs": needs}


def random_events(
    rng: random.Random, facility: dict, count: int, current_plan: Callable[[], Plan | None]
) -> Iterator[dict]:
    """`count` well-formed events, each made only when it is asked for, from the plan of then.

    The floor mostly follows that plan. Some events make no sense in the state that they meet,
    such as aborting a step that never started, and the engine may reject those.
    """
    day = _Day(rng, facility)
    for number in range(count):
        if day.sent and rng.random() < 0.03:
            yield copy.deepcopy(rng.choice(day.sent))
            continue
        day.plan = current_plan()
        kind, fields = day.next_happening(is_opening=number < min(6, count // 3))
        ago = rng.randint(1, 1200) if rng.random() < 0.05 else 0
        event = {"id": f"e{number}", "type": kind, "facility": facility["id"]}
        day.sent.append(event | {"time": day.stamp(day.now - ago), **fields})
        yield copy.deepcopy(day.sent[-1])


def _first_instant(rng, facility):
    """About when the facility opens, or shortly before a clock change."""
    opens = {opening["from"] for r in facility["resources"] for opening in r.get("open", ())}
    by_day = opens & {opens for hours in DAY_HOURS for opens, _ in hours}
    changes = CLOCK_CHANGES.get(facility["timezone"])
    date = rng.choice(changes) if changes and rng.random() < 0.5 else (6, rng.randint(1, 7))
    hour = rng.choice([7, 8, 8, 9] if by_day else [0, 1, 1, 1, 23])
    zone = ZoneInfo(facility["timezone"])
    return int(datetime(2026, *date, hour, rng.randrange(60), tzinfo=zone).timestamp())


class _Day:
    """What the floor has said so far. A happening is a type and its fields, or None if it can't."""

    def __init__(self, rng, facility):
        self.rng = rng
        self.first_facility = self.facility = facility
        self.now = _first_instant(rng, facility)
        self.plan = None
        self.sent = []
        self.cases = {}
        self.batches = {}

    def next_happening(self, is_opening):
        supplied = set(self.batches.values())
        if is_opening:
            lacking = [t["id"] for t in self.facility.get("tracers", ()) if t["id"] not in supplied]
            return self.supply(lacking[0]) if lacking else self.book()
        self.now += self.rng.choice([0, 0, self.rng.randint(1, 90)])
        weights = {
            self.follow_plan: 36,
            self.book: 16,
            self.arrive: 10,
            self.patient_news: 6,
            self.stray_step: 6,
            self.step_trouble: 6,
            self.pin: 6,
            self.outage: 7,
            self.tracer_news: 5,
            self.sar: 3,
            self.reconfigure: 1.5,
            self.tick: 3,
        }
        while True:
            if happening := self.rng.choices(list(weights), list(weights.values()))[0]():
                return happening

    def stamp(self, instant):
        zone = UTC if self.rng.random() < 0.2 else ZoneInfo(self.facility["timezone"])
        return datetime.fromtimestamp(instant, zone).isoformat()

    def soon(self, low, high):
        """A timestamp so many minutes from now, as often as not on a whole five minutes."""
        instant = self.now + self.rng.randint(low * 60, high * 60)
        return self.stamp(instant - self.rng.choice([0, instant % 300]))

    def shown(self, *statuses):
        return [step for step in (self.plan.steps if self.plan else ()) if step.status in statuses]

    def any_case(self):
        """Mostly a recent one, and now and then the one that will be booked next."""
        if not self.cases or self.rng.random() < 0.04:
            return f"c{len(self.cases)}"
        return self.rng.choice(list(self.cases)[-12:])

    def any_step(self, status):
        """A case and the data of one of its steps, mostly one that has this status."""
        shown = self.shown(status)
        chosen = self.rng.choice(shown) if shown and self.rng.random() < 0.85 else None
        case = chosen.case if chosen else self.any_case()
        steps = self.procedure(case)["steps"]
        named = [step for step in steps if chosen and step["id"] == chosen.step]
        return case, self.rng.choice(named or steps)

    def procedure(self, case):
        procedures = self.facility["procedures"]
        return next((p for p in procedures if p["id"] == self.cases.get(case)), procedures[0])

    def any_resources(self, step):
        lists = [list(step["minutes"])] if isinstance(step["minutes"], dict) else []
        taken = []
        for alternatives in lists + step.get("needs", []):
            if free := [resource for resource in alternatives if resource not in taken]:
                taken.append(self.rng.choice(free))
        return taken

    def book(self):
        rng = self.rng
        case = self.any_case() if rng.random() < 0.12 else f"c{len(self.cases)}"
        if case not in self.cases or rng.random() < 0.3:
            self.cases[case] = rng.choice(self.facility["procedures"])["id"]
        window = rng.choices([(0, 45), (45, 180), (-30, 0), (1400, 1600)], [14, 4, 2, 1])[0]
        priority = rng.choice(["routine", "urgent", "urgent", "emergency"])
        return "case.booked", {
            "case": case,
            "procedure": self.cases[case],
            **_some(rng, 0.85, appointment=self.soon(*window)),
            **_some(rng, 0.3, priority=priority, weight_kg=rng.randint(20, 130)),
            **_some(rng, 0.3, aliases=[f"order-{case}"]),
        }

    def arrive(self):
        arrived = {event["case"] for event in self.sent if event["type"] == "patient.arrived"}
        awaited = [case for case in self.cases if case not in arrived]
        if awaited:
            return "patient.arrived", {"case": self.rng.choice(awaited)}
        return None

    def patient_news(self):
        case = self.any_case()
        if self.rng.random() < 0.3 and any(
            f"order-{case}" in e.get("aliases", ()) for e in self.sent
        ):
            case = f"order-{case}"
        kind = self.rng.choice(["case.cancelled", "case.no_show", "patient.arrived", None, None])
        if kind:
            return kind, {"case": case}
        return "patient.delayed", {"case": case, "expected": self.soon(-5, 60)}

    def follow_plan(self):
        """The plan's next start or end happens: on time, early or late. Some go unreported."""
        rng = self.rng
        due = [(int(step.start.timestamp()), 1, step) for step in self.shown("planned")]
        due += [(int(step.end.timestamp()), 0, step) for step in self.shown("running")]
        if not due:
            return None
        due.sort(key=lambda entry: entry[:2])
        instant, starts, step = due[0] if rng.random() < 0.85 else rng.choice(due[:4])
        if instant > self.now + 3600 and rng.random() < 0.9:
            return None
        self.now = max(self.now, instant + rng.choice([0, 0, rng.randint(-180, 300)]))
        fields = {"case": step.case, "step": step.step}
        if not starts or rng.random() < 0.07:
            return "step.completed", fields
        return "step.started", fields | _some(rng, 0.3, resources=list(step.resources))

    def stray_step(self):
        """A start that ignores the plan, the steps before it and whoever has the resource."""
        rng = self.rng
        case, step = self.any_step(rng.choice(["planned", "planned", "running"]))
        holds = [h for h in self.procedure(case).get("holds", ()) if h["from"] == step["id"]]
        held = [rng.choice(hold["any_of"]) for hold in holds]
        fields = _some(rng, 0.7, resources=self.any_resources(step), held=held)
        tracer = step.get("dose", {}).get("tracer")
        if batches := [batch for batch in self.batches if self.batches[batch] == tracer]:
            fields |= _some(rng, 0.5, batch=rng.choice(batches), mbq=rng.randint(50, 600))
        return "step.started", {"case": case, "step": step["id"], **fields}

    def step_trouble(self):
        kind = self.rng.choice(["delayed", "delayed", "aborted", "reset", "completed"])
        case, step = self.any_step("done" if kind == "reset" else "running")
        fields = {"expected_end": self.soon(-2, 45)} if kind == "delayed" else {}
        return f"step.{kind}", {"case": case, "step": step["id"], **fields}

    def pin(self):
        rng = self.rng
        pinned = [event for event in self.sent if event["type"] == "step.pinned"]
        if pinned and rng.random() < 0.3:
            event = rng.choice(pinned)
            return "step.unpinned", {"case": event["case"], "step": event["step"]}
        if (planned := self.shown("planned")) and rng.random() < 0.6:
            shown = rng.choice(planned)
            case, step, resources = shown.case, shown.step, list(shown.resources)
            start = self.stamp(int(shown.start.timestamp()) + rng.choice([0, 0, 300, 1200]))
        else:
            case, data = self.any_step("planned")
            step, resources = data["id"], self.any_resources(data)
            start = self.soon(*rng.choice([(-60, 0), (0, 60), (0, 60), (600, 3000)]))
        some = rng.sample(resources, rng.randint(0, len(resources)))
        fields = {"start": start, "resources": rng.choice([resources, some])}
        return "step.pinned", {"case": case, "step": step, **fields}

    def outage(self):
        rng = self.rng
        down = [event for event in self.sent if event["type"] == "resource.down"]
        if down and rng.random() < 0.45:
            event = rng.choice(down[-2:])
            named = {key: event[key] for key in ("resource", "outage") if key in event}
            return "resource.restored", named
        resource = rng.choice(self.facility["resources"])
        return "resource.down", {
            "resource": resource["id"],
            **_some(rng, 0.4, **{"from": self.soon(-10, 30)}),
            **_some(rng, 0.75, until=self.soon(36, 90)),
            **_some(rng, 0.4, units=rng.randint(1, resource.get("capacity", 1))),
            **_some(rng, 0.3, outage=f"{resource['id']}-{rng.randint(1, 2)}"),
        }

    def supply(self, tracer, batch=None):
        rng = self.rng
        batch = batch or f"b{len(self.batches)}"
        self.batches[batch] = tracer
        fields = {
            "tracer": tracer,
            "batch": batch,
            **rng.choice([{"mbq": 1500}, {"mbq": 6000}, {"gbq": 20}, {"mci": 900}]),
            "calibrated_at": self.soon(-45, 30),
            **_some(rng, 0.4, expires_at=self.soon(70, 480)),
        }
        if rng.random() < 0.6:
            return "tracer.delivered", fields
        return "tracer.expected", fields | {"arrives_at": self.soon(-5, 60)}

    def tracer_news(self):
        rng = self.rng
        if self.batches and rng.random() < 0.5:
            batch = rng.choice(list(self.batches))
            if rng.random() < 0.35:
                return "tracer.recalled", {"batch": batch}
            return self.supply(self.batches[batch], batch)
        tracers = self.facility.get("tracers")
        return self.supply(rng.choice(tracers)["id"]) if tracers else None

    def sar(self):
        rng = self.rng
        scanners = [resource["id"] for resource in self.facility["resources"] if "sar" in resource]
        if not scanners:
            return None
        busy = [r for step in self.shown("running") for r in step.resources if r in scanners]
        return "sar.reading", {
            "resource": rng.choice(busy or scanners),
            "w_per_kg": rng.choice([0.5, 1.9, 3, 5, 9]),
            "seconds": rng.choice([5, 10.5, 120, 300]),
            **_some(rng, 0.2, region="head", case=self.any_case()),
        }

    def tick(self):
        self.now += self.rng.choice([30, 300, 900, self.rng.randint(1, 3600)])
        return "clock.tick", {}

    def reconfigure(self):
        """Each edit starts from the first file, so it also takes back what the last one added."""
        self.facility = copy.deepcopy(self.first_facility)
        for edit in self.rng.sample([_reset, _retime, _refit, _add_twin, _add_step], 2):
            edit(self.rng, self.facility)
        return "facility.configured", {"config": self.facility}


def _reset(rng, facility):
    facility.update(_settings(rng))


def _retime(rng, facility):
    for step in rng.choice(facility["procedures"])["steps"]:
        if isinstance(step["minutes"], dict):
            step["minutes"] = {resource: _minutes(rng, 3, 25) for resource in step["minutes"]}
        else:
            step["minutes"] = _minutes(rng, 2, 20)


def _refit(rng, facility):
    resource = rng.choice(facility["resources"])
    resource.update(_hours(rng, DAY_HOURS + NIGHT_HOURS))
    if "changeover" not in resource:
        resource["capacity"] = rng.randint(1, 3)


def _add_twin(rng, facility):
    original = rng.choice(facility["resources"])
    name, twin = original["id"], f"{original['id']}-twin"
    facility["resources"].append(copy.deepcopy(original) | {"id": twin})
    for procedure in facility["procedures"]:
        lists = [hold["any_of"] for hold in procedure.get("holds", ())]
        for step in procedure["steps"]:
            lists += step.get("needs", [])
            if isinstance(step["minutes"], dict) and name in step["minutes"]:
                step["minutes"][twin] = step["minutes"][name]
        for alternatives in lists:
            if name in alternatives:
                alternatives.append(twin)


def _add_step(rng, facility):
    rng.choice(facility["procedures"])["steps"].append({"id": "extra", "minutes": 5})
