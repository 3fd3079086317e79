import pytest

from schemas.facility import Dose, Facility, Tracer
from schemas.values import whole_seconds


def facility(**keys):
    steps = [{"id": name, "minutes": 5} for name in "abc"] + [
        {"id": "d", "minutes": 5, "after": []}
    ]
    least = {
        "id": "north",
        "timezone": "UTC",
        "resources": [{"id": "ct1"}],
        "procedures": [{"id": "head", "steps": steps}],
    }
    return Facility.model_validate(least | keys)


def test_defaults():
    north = facility()
    assert (north.early_start_minutes, north.max_delay_minutes) == (0, 720)
    assert (north.horizon_hours, north.freeze_minutes) == (24, 10)
    assert (north.no_show_after_minutes, north.zone_transfer_minutes) == (None, None)
    assert dict(north.priority_weights) == {"routine": 1, "urgent": 5, "emergency": 100}
    ct1 = north.resources[0]
    assert (ct1.capacity, ct1.open, ct1.overtime_minutes, ct1.sar) == (1, None, 0, None)


def test_a_step_follows_the_one_before_it_unless_it_says_otherwise():
    head = facility().procedures[0]
    assert [step.after for step in head.steps] == [(), ("a",), ("b",), ()]
    assert head.earlier["c"] == {"a", "b"}
    assert {step.family for step in head.steps} == {"head"}


def test_an_objective_that_is_given_costs_nothing_for_what_it_leaves_out():
    assert facility().objective.flow == 1
    costs = facility(objective={"idle": 2}).objective
    assert {term: cost for term, cost in costs if cost} == {"idle": 2}


def test_a_stored_facility_reads_back_the_same():
    stored = facility().model_dump_json()
    assert Facility.model_validate_json(stored).model_dump_json() == stored


@pytest.mark.parametrize(
    ("minutes", "seconds"), [(0, 0), (0.001, 1), (0.1, 6), (0.101, 7), (4.15, 249), (7.5, 450)]
)
def test_durations_round_up_to_whole_seconds(minutes, seconds):
    assert whole_seconds(minutes) == seconds


@pytest.mark.parametrize(("weight_kg", "mbq"), [(20, 185), (70, 259), (150, 400)])
def test_a_dose_by_weight_in_mixed_units(weight_kg, mbq):
    dose = Dose.model_validate({"tracer": "fdg", "mci_per_kg": 0.1, "min_mci": 5, "max_gbq": 0.4})
    assert dose.mbq_for(weight_kg) == pytest.approx(mbq)


def test_a_half_life_that_is_given_wins_over_the_nuclide():
    assert Tracer(id="fdg", nuclide="F-18").half_life_seconds == pytest.approx(6586.2)
    assert Tracer(id="fdg", nuclide="F-18", half_life_minutes=110).half_life_seconds == 6600
