"""Seeded synthetic event streams for a facility, for property tests."""

import copy
import random
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from schemas.plan import Plan
from tests.support.random_facilities import (
    CLOCK_CHANGES,
    DAY_HOURS,
    NIGHT_HOURS,
    second_generator,
    some_hours,
    some_minutes,
    some_of,
    some_settings,
)
from tests.support.random_facts import Particulars


def random_events(
    rng: random.Random,
    facility: dict,
    count: int,
    current_plan: Callable[[], Plan | None],
    *,
    plain: bool = False,
) -> Iterator[dict]:
    """`count` well-formed events, each made only when it is asked for, from the plan of then.

    The floor mostly follows that plan. Some events make no sense in the state that they meet,
    such as aborting a step that never started, and the engine may reject those.
    A plain day has no facts about patients, merges, dated hours, or pins without a start.
    """
    day = _Day(rng, facility)
    particulars = None if plain else Particulars(second_generator(rng), day)
    for number in range(count):
        if day.sent and rng.random() < 0.03:
            yield copy.deepcopy(rng.choice(day.sent))
            continue
        day.plan = current_plan()
        is_opening = number < min(6, count // 3)
        if particulars and not is_opening and (happening := particulars.happening()):
            kind, fields = happening
        else:
            kind, fields = day.next_happening(is_opening)
            fields = particulars.added_to(kind, fields) if particulars else fields
        if particulars and kind == "clock.tick" and number % 4 == 0:
            kind, fields = "lengths.recorded", {"runs": _past_runs(day)}
        ago = rng.randint(1, 1200) if rng.random() < 0.05 else 0
        event = {"id": f"e{number}", "type": kind, "facility": facility["id"]}
        day.sent.append(event | {"time": day.stamp(day.now - ago), **fields})
        yield copy.deepcopy(day.sent[-1])


def _past_runs(day):
    rng = random.Random(day.now)
    procedure = rng.choice(day.facility["procedures"])
    run = {"procedure": procedure["id"], "step": rng.choice(procedure["steps"])["id"]}
    return [run | {"minutes": some_minutes(rng, 3, 25)} for _ in range(5)]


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

    def stamp(self, instant, rng=None):
        zone = UTC if (rng or self.rng).random() < 0.2 else ZoneInfo(self.facility["timezone"])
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
            **some_of(rng, 0.85, appointment=self.soon(*window)),
            **some_of(rng, 0.3, priority=priority, weight_kg=rng.randint(20, 130)),
            **some_of(rng, 0.3, aliases=[f"order-{case}"]),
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
        return "step.started", fields | some_of(rng, 0.3, resources=list(step.resources))

    def stray_step(self):
        """A start that ignores the plan, the steps before it and whoever has the resource."""
        rng = self.rng
        case, step = self.any_step(rng.choice(["planned", "planned", "running"]))
        holds = [h for h in self.procedure(case).get("holds", ()) if h["from"] == step["id"]]
        held = [rng.choice(hold["any_of"]) for hold in holds]
        fields = some_of(rng, 0.7, resources=self.any_resources(step), held=held)
        tracer = step.get("dose", {}).get("tracer")
        if batches := [batch for batch in self.batches if self.batches[batch] == tracer]:
            fields |= some_of(rng, 0.5, batch=rng.choice(batches), mbq=rng.randint(50, 600))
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
            **some_of(rng, 0.4, **{"from": self.soon(-10, 30)}),
            **some_of(rng, 0.75, until=self.soon(36, 90)),
            **some_of(rng, 0.4, units=rng.randint(1, resource.get("capacity", 1))),
            **some_of(rng, 0.3, outage=f"{resource['id']}-{rng.randint(1, 2)}"),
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
            **some_of(rng, 0.4, expires_at=self.soon(70, 480)),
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
            **some_of(rng, 0.2, region="head", case=self.any_case()),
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
    facility.update(some_settings(rng))


def _retime(rng, facility):
    for step in rng.choice(facility["procedures"])["steps"]:
        if isinstance(step["minutes"], dict):
            step["minutes"] = {resource: some_minutes(rng, 3, 25) for resource in step["minutes"]}
        else:
            step["minutes"] = some_minutes(rng, 2, 20)


def _refit(rng, facility):
    resource = rng.choice(facility["resources"])
    if resource.pop("shifts", None):
        resource.pop("dates", None)
    resource.update(some_hours(rng, DAY_HOURS + NIGHT_HOURS))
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
