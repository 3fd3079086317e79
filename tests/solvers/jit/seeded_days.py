"""Plans seeded days, in whichever mode the kernels run. As a program, it prints them as JSON."""

import json
import random
from unittest.mock import patch

from solvers.floor import critical_path
from solvers.stop import Stop
from tests.support.block_plans import with_block_plan
from tests.support.engine import WatchedEngine
from tests.support.planned_floor import PlannedFloor, department
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


def random_day(seed):
    rng = random.Random(seed)
    facility = random_facility(rng, tiny=seed % 2 == 0)
    facility = with_block_plan(rng, facility) if seed % 3 == 1 else facility
    engine = WatchedEngine(facility, tiers=["tabu"])
    plans = []
    for number, event in enumerate(random_events(rng, facility, 20, lambda: engine.plan), 1):
        engine.send(event)
        plans.append(engine.repair())
        if number % 5 == 0 and (search := engine.search()) and search.tier == "tabu":
            plans.append(engine.improve(Stop(iterations=20)))
    assert not engine.witness.troubles
    return plans


def pet_day():
    """Two batches that run short, two units of one resource, a pin and an outage."""
    steps = [
        {"id": "inject", "minutes": {"nurse": 5}, "dose": {"tracer": "fdg", "mbq": 300}},
        {"id": "scan", "minutes": {"pet1": 20, "pet2": 30}},
    ]
    steps[1]["wait"] = {"min_minutes": 45, "max_minutes": 60}
    facility = department(
        ["nurse", "pet1", "pet2", {"id": "chairs", "capacity": 2}],
        steps,
        [{"any_of": ["chairs"], "from": "inject", "until": "scan"}],
        tracers=[{"id": "fdg", "nuclide": "F-18"}],
    )
    floor = PlannedFloor(facility, tiers=["tabu"])
    floor.deliver(900)
    floor.deliver(800, "09:00", "F2")
    plans = [floor.book(f"c{n}", f"08:{n}0") for n in range(6)]
    plans.append(floor.send("step.pinned", case="c1", step="scan", start="09:40"))
    plans.append(floor.search(100))
    assert floor.at("c1").startswith("09:40")
    plans.append(floor.send("resource.down", resource="pet1", until="09:30"))
    plans.append(floor.search(100))
    assert floor.out(), "the tracer must run short"
    return plans


def job_shop_day():
    """Only the makespan costs anything, so the critical-path search runs."""
    rng, machines = random.Random(0), ["m1", "m2", "m3"]

    def step(n):
        return {"id": f"s{n}", "minutes": {m: rng.randint(2, 12) for m in rng.sample(machines, 2)}}

    facility = department(machines, [], objective={"makespan": 1}, min_gain=0)
    facility["procedures"] = [{"id": f"j{j}", "steps": [*map(step, range(3))]} for j in range(5)]
    floor = PlannedFloor(facility, tiers=["tabu"])
    plans = [floor.book(f"c{j}", "08:00", f"j{j}") for j in range(5)]
    with patch.object(
        critical_path, "reduce_makespan", wraps=critical_path.reduce_makespan
    ) as kernel:
        plans.append(floor.search(100))
    assert kernel.called
    assert "tabu" in floor.engine.witness.wins
    return plans


def plans_by_day():
    days = {f"random {seed}": random_day(seed) for seed in range(6)}
    days |= {"pet": pet_day(), "job shop": job_shop_day()}
    return {name: [plan.to_json() for plan in plans if plan] for name, plans in days.items()}


if __name__ == "__main__":
    print(json.dumps(plans_by_day()))
