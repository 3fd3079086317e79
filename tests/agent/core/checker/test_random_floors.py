"""The property tests are only as good as what they are fed."""

import random
from itertools import product

from schemas.events import EVENT_TYPES
from schemas.facility import Facility
from schemas.parsing import to_event
from tests.agent.core.checker.days import plan, step
from tests.support.block_plans import with_block_plan
from tests.support.protocols import with_protocols
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


def facilities():
    for seed in range(150):
        rng = random.Random(seed)
        facility = random_facility(rng, tiny=seed % 3 == 0)
        extend = with_protocols if seed < 24 else with_block_plan if seed < 48 else None
        yield Facility.model_validate(extend(rng, facility) if extend else facility)


def day(seed):
    rng = random.Random(seed)
    return list(random_events(rng, random_facility(rng), 80, lambda: None))


def can_be_staffed(lists, facility, zone):
    here = {resource.id for resource in facility.resources if resource.zone in (zone, None)}
    picks = product(*(here.intersection(alternatives) for alternatives in lists))
    return any(len(set(pick)) == len(pick) for pick in picks)


def test_each_procedure_can_be_done_in_one_zone():
    for facility in facilities():
        for procedure in facility.procedures:
            groups = [s.choices for s in procedure.steps] + [[h.any_of for h in procedure.holds]]
            assert any(
                all(can_be_staffed(lists, facility, zone) for lists in groups)
                for zone in {resource.zone for resource in facility.resources}
            )


def test_the_facilities_use_every_key_that_bears_on_a_plan():
    def keys(data):
        if isinstance(data, dict):
            yield from data
            data = tuple(data.values())
        if isinstance(data, tuple):
            for item in data:
                yield from keys(item)

    schema = Facility.model_json_schema()
    known = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    used = {key for f in facilities() for key in keys(f.model_dump(exclude_unset=True))}
    spare = {"codes", "ae_title", "min_gain", "limits", "short_term_factor", "max_kj_per_kg"}
    for_imports = {"booking_columns", "headers", "priorities", "statuses"}
    assert known - used <= spare | for_imports | {"case_link"}


def test_events_are_well_formed_and_of_every_type_that_bears_on_a_plan():
    types = {to_event(event).type for seed in range(15) for event in day(seed)}
    assert types == EVENT_TYPES.keys() - {"case.announced", "case.told", "case.reinstated"}


def test_a_seed_gives_the_same_day():
    assert day(1) == day(1) != day(2)


def test_the_floor_follows_the_plan_of_the_moment():
    rng, plans = random.Random(0), [None]
    events = random_events(rng, random_facility(rng), 60, lambda: plans[-1])
    next(events)
    plans.append(plan(step("A/s0", -100_000, -99_990)))
    assert any(event["type"] == "step.started" and event["case"] == "A" for event in events)
