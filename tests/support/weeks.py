"""Small weeks, and every plan that a tiny one has."""

from itertools import groupby, product
from random import Random

from agent.studies.blocks.check import block_violations, usable_slots
from schemas.blocks import Block, Week
from schemas.blocks.plan import clock
from schemas.facility.resources import minute_of
from solvers.blocks.compiling import compile_week
from solvers.blocks.search import search
from solvers.stop import Stop


def hours(start, end, *days):
    return {"from": start, "to": end} | ({"days": list(days)} if days else {})


def week(groups, labs=("a", "b"), days=("mon", "tue"), until="12:00", **keys):
    """Slots of an hour, from 08:00."""
    opened = [{"id": lab, "open": [hours("08:00", until, *days)]} for lab in labs]
    return Week.model_validate({"slot_minutes": 60, "labs": opened, "groups": groups, **keys})


def block(text):
    """Such as `a mon 08:00 10:00 g`, with no group for open time."""
    lab, day, start, end, *group = text.split()
    return Block(lab, day, minute_of(start), minute_of(end), group[0] if group else None)


def solved(week):
    problem = compile_week(week)
    *_, best = search(problem, Stop())
    return best, None if best.chosen is None else problem.blocks(best.chosen)


def random_week(seed, slots=3, groups=2, most_demand=3):
    """Two labs on two days, with each rule and preference now and then."""
    random, days, labs = Random(seed), ["mon", "tue"], ["a", "b"]

    def span(least=1):
        start = random.randint(0, slots - least)
        end = random.randint(start + least, slots)
        chosen = random.sample(days, random.choice([1, 2, 2]))
        return hours(clock(480 + 60 * start), clock(480 + 60 * end), *chosen)

    def times():
        return [{**span(), "penalty": random.randint(0, 10)} for _ in range(3)]

    def sometimes(chance, **keys):
        return keys if random.random() < chance else {}

    def group(name):
        graded = {
            lab: random.randint(1, 9) for lab in random.sample(labs, random.choice([1, 2, 2]))
        }
        lengths = random.choice([{}, {}, {}, {"scan_minutes": 120}, {"block_minutes": [60, 180]}])
        demand = 60 * random.randint(1, most_demand)
        return {
            "id": name,
            "demand_minutes": demand + demand % lengths.get("scan_minutes", 60),
            "times": times(),
            **lengths,
            **sometimes(0.8, labs=graded),
            **sometimes(0.2, available=[span(2)]),
            **sometimes(0.4 * (demand > 60), min_days=2),
            **sometimes(0.3, max_labs=1),
            **sometimes(0.4, one_lab_at_a_time=True),
            **sometimes(0.4, short_below_minutes=150, short_factor=3),
        }

    open_time = {
        "times": [*times(), {**span(), "labs": ["b"], "penalty": 9}],
        "short_below_minutes": 90,
        "long_above_minutes": 100,
        "long_factor": 4,
        **random.choice([{}, {}, {"min_block_minutes": 120}, {"block_minutes": [60, 180]}]),
        **sometimes(0.5, min_minutes={random.choice(days): 60 * random.randint(slots, 2 * slots)}),
        **sometimes(0.4, midday={**hours("09:00", "10:00"), "min_minutes": 60}),
    }
    opened = [hours("08:00", clock(480 + 60 * slots), *days)]
    return Week.model_validate(
        {
            "slot_minutes": 60,
            "labs": [{"id": n, "open": opened, **sometimes(0.3, reserved=[span()])} for n in labs],
            "groups": [group(name) for name in "ghijk"[:groups]],
            "open_time": open_time,
        }
    )


def every_plan(week):
    """By brute force, with the checker as the only judge."""
    slots = sorted(usable_slots(week))
    demand = {group.id: group.demand_minutes // 60 for group in week.groups}
    for owners in _shares(len(slots), demand):
        keys = [(lab, day, at - 60 * n, owners[n]) for n, (lab, day, at) in enumerate(slots)]
        stretches = groupby(range(len(slots)), keys.__getitem__)
        runs = [
            (lab, day, [slots[n][2] for n in run], who) for (lab, day, _, who), run in stretches
        ]
        for parts in product(*(_cuts(*run) for run in runs)):
            if not block_violations(week, plan := [each for part in parts for each in part]):
                yield plan


def _shares(count, demand):
    if (left := sum(demand.values())) == 0:
        yield (None,) * count
        return
    for owner in [None] * (left < count) + [name for name in demand if demand[name] and count]:
        rest = demand if owner is None else demand | {owner: demand[owner] - 1}
        yield from ((owner, *others) for others in _shares(count - 1, rest))


def _cuts(lab, day, starts, group):
    """Each way to cut a run into blocks. Open time is never cut."""
    if group is None:
        return [[Block(lab, day, starts[0], starts[-1] + 60, None)]]
    return [
        [Block(lab, day, starts[0], starts[n - 1] + 60, group), *rest]
        for n in range(1, len(starts) + 1)
        for rest in (_cuts(lab, day, starts[n:], group) if starts[n:] else [[]])
    ]
