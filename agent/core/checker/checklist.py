"""Every rule of a plan, in the order in which it is checked."""

from agent.core.checker import (
    decisions,
    facts,
    header,
    holds,
    listing,
    patients,
    reservations,
    resources,
    restrictions,
    timing,
    tracer,
    zones,
)
from agent.core.checker.plan_view import PlanView
from agent.core.checker.violation import Violation
from agent.core.state.model import FloorState
from schemas.plan import Plan

_HEADER = (header.plan_is_for_this_facility, header.plan_is_made_now, header.version_rises)
_COMPLETENESS = (listing.only_live_cases_are_listed, listing.cases_are_whole_or_unscheduled)
_FLOOR = (
    facts.facts_are_shown_as_they_happened,
    timing.nothing_is_planned_in_the_past,
    timing.steps_wait_for_their_patient,
    timing.cases_start_within_the_maximum_delay,
    timing.minimum_waits_are_respected,
    timing.maximum_waits_are_respected_or_alerted,
    timing.steps_last_as_long_as_they_take,
    patients.visits_span_no_night,
    patients.patients_are_in_one_place,
    holds.holds_take_the_right_resource,
    holds.holds_span_their_steps,
    resources.steps_take_one_resource_from_each_list,
    restrictions.restrictions_are_respected,
    resources.capacities_are_respected,
    resources.uses_lie_within_opening_hours,
    resources.changeovers_are_respected,
    reservations.reserved_time_goes_to_its_group,
    zones.cases_stay_in_one_zone,
    tracer.doses_come_from_a_usable_batch,
    tracer.batches_are_not_overdrawn,
    decisions.pins_are_respected_or_alerted,
)


def check(state: FloorState, plan: Plan, standing: Plan | None = None) -> list[Violation]:
    """The rules that `plan` breaks as the successor of `state.plan`; none if it is legal.

    `standing` is the legal repaired plan for the same state, when `plan` is a search result that
    would replace it. Only then does the freeze window bind, since the repair may break it.
    """
    found = [violation for rule in _HEADER for violation in rule(state, plan)]
    listed = listing.Listing(state, plan)
    if gaps := [violation for rule in _COMPLETENESS for violation in rule(listed)]:
        return found + gaps  # The other rules cannot be read from half a case.
    found += listing.absent_patients_are_out(listed)
    view = PlanView(listed)
    found += [violation for rule in _FLOOR for violation in rule(view)]
    if standing is not None:
        found += decisions.frozen_steps_stay(view, standing)
    return found
