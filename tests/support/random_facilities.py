"""Seeded synthetic facilities, for property tests."""

import random
from datetime import date, timedelta

from schemas.facility import TERMS, Resource
from schemas.facility.resources import DAYS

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
SHIFTS = [
    [("07:00", "09:30"), ("09:30", "17:00")],
    [("08:00", "10:15"), ("09:00", "12:00"), ("12:30", "19:00")],
    [("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")],
    [("20:00", "02:30"), ("01:30", "09:45"), ("09:45", "16:00")],
    [("00:00", "24:00"), ("01:00", "03:00"), ("08:45", "09:20")],
]
FAMILIES = ["head", "body", "heart"]


def random_facility(rng: random.Random, *, tiny: bool = False, plain: bool = False) -> dict:
    """Valid facility data. A tiny one has few resources and at most three steps a procedure.

    A plain one is the same facility without shifts, dates, holidays or `with_patient`.
    """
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
            resource.update(some_hours(rng, hours))
        if resource.get("capacity", 1) == 1 and rng.random() < 0.35:
            resource["changeover"] = _changeover(rng, resource["kind"], procedures)
        if resource["kind"] == "scanner" and rng.random() < 0.4:
            resource["sar"] = {"mode": rng.choice(["normal", "first_level"])}
    facility = {
        "id": "random",
        "timezone": rng.choice(list(CLOCK_CHANGES)),
        "resources": resources,
        "tracers": tracers,
        "procedures": procedures,
        **some_settings(rng),
    }
    if not plain:
        _add_rosters_and_visits(second_generator(rng), facility)
    return facility


def second_generator(rng):
    """It follows from the first one's state, and leaves that as it is."""
    return random.Random(hash(rng.getstate()[1]))


def some_dated_hours(rng, resource):
    hours = rng.choice([[], *DAY_HOURS, *NIGHT_HOURS, *SHIFTS])
    counted = 0.5 if "shifts" in resource else 0
    return [
        {"from": a, "to": b, **some_of(rng, counted, units=rng.randint(1, 3))} for a, b in hours
    ]


def _add_rosters_and_visits(rng, facility):
    # The dates on and around which random days take place.
    days = [(6, day) for day in range(1, 8)] + CLOCK_CHANGES[facility["timezone"]]
    near = {date(2026, *day) + timedelta(days=offset) for day in days for offset in (-1, 0, 1)}

    def some_dates(chance):
        return [day.isoformat() for day in sorted(near) if rng.random() < chance]

    facility |= some_of(rng, 0.35, holidays=some_dates(0.25), long_wait_minutes=rng.choice([5, 45]))
    for resource in facility["resources"]:
        if resource["kind"] == "staff" and "changeover" not in resource and rng.random() < 0.35:
            _make_a_pool(rng, resource)
        if rng.random() < 0.15:
            dates = some_dates(0.4)
            resource["dates"] = [
                {"date": d, "open": some_dated_hours(rng, resource)} for d in dates
            ]
        if "shifts" in resource:
            resource["capacity"] = Resource.model_validate(resource).capacity
    for procedure in facility["procedures"]:
        for step in procedure["steps"]:
            step |= some_of(rng, 0.15, with_patient=rng.random() < 0.3)
    facility |= some_of(second_generator(rng), 0.5, learn_durations=True)


def _make_a_pool(rng, resource):
    resource.pop("open", None)
    del resource["capacity"]
    resource["shifts"] = [
        {"from": starts, "to": ends, **some_of(rng, 0.6, units=rng.randint(1, 3))}
        | some_of(rng, 0.15, days=rng.sample(DAYS, 5))
        for starts, ends in rng.choice(SHIFTS)
    ]
    resource |= some_of(rng, 0.5, overtime_minutes=some_minutes(rng, 5, 60))


def some_minutes(rng, low, high):
    return round(rng.uniform(low, high), 3) if rng.random() < 0.25 else rng.randint(low, high)


def some_of(rng, chance, **fields):
    return {key: value for key, value in fields.items() if rng.random() < chance}


def some_settings(rng):
    costs = {term: rng.choice([0, 0.1, 1, 3]) for term in rng.sample(TERMS, rng.randint(1, 6))}
    return some_of(
        rng,
        0.4,
        objective=costs,
        priority_weights={"routine": rng.choice([0.5, 1]), "urgent": 3, "emergency": 20},
        zone_transfer_minutes=some_minutes(rng, 0, 8),
        early_start_minutes=some_minutes(rng, 5, 30),
        max_delay_minutes=rng.choice([45, 120, 240.5]),
        horizon_hours=rng.choice([1, 2.5, 48]),
        no_show_after_minutes=some_minutes(rng, 10, 60),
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
        {"id": "fdg", "nuclide": "F-18", **some_of(rng, 0.5, cost=2.5)},
        {"id": "fast", **rng.choice([{"nuclide": "Ga-68"}, {"half_life_minutes": 30.5}])},
    ]


def some_hours(rng, patterns):
    days = some_of(rng, 0.15, days=rng.sample(DAYS, 6))
    openings = [{"from": opens, "to": closes, **days} for opens, closes in rng.choice(patterns)]
    return {"open": openings, **some_of(rng, 0.6, overtime_minutes=some_minutes(rng, 5, 90))}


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
    return {"by": by, "minutes": some_minutes(rng, 0, 5), "pairs": pairs}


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
        steps.append(step | some_of(rng, 0.5, family=rng.choice(FAMILIES)))
    holds = _holds(rng, earlier, pools, home)
    for step in steps:
        held = {r for hold in holds if _spans(hold, step["id"], earlier) for r in hold["any_of"]}
        step.update(_work(rng, pools, home, held))
    return {"id": name, "steps": steps, "holds": holds}


def _wait(rng):
    least = rng.choice([0, some_minutes(rng, 1, 30)])
    most = least + rng.choice([0, some_minutes(rng, 1, 10), some_minutes(rng, 10, 40)])
    stretch = some_of(rng, 0.35, stretch=rng.choice([0.07, 0.1, 0.333333, 1]))
    return {"min_minutes": least, **some_of(rng, 0.65, max_minutes=most), **stretch}


def _dose(rng, tracers):
    by_weight = {"mbq_per_kg": 3.5, **some_of(rng, 0.5, min_mbq=180, max_mbq=320)}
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
        return {"minutes": {r: some_minutes(rng, 3, 25) for r in needs[0]}, "needs": needs[1:]}
    return {"minutes": some_minutes(rng, 2, 20), "needs": needs}
