"""The rule that a patient stays in one zone, and its exception."""

from collections.abc import Iterator

from agent.core.checker.decisions import pin_parts_kept
from agent.core.checker.plan_view import CaseView, PlanView, Use
from agent.core.checker.violation import Violation


def cases_stay_in_one_zone(view: PlanView) -> Iterator[Violation]:
    zones = view.book.zones
    if not zones:
        return
    for visit in view.visits.values():
        planned = {
            zones[resource]
            for use in _uses(visit)
            if use.status == "planned"
            for resource in use.resources
            if resource in zones
        }
        if len(planned) > 1:
            yield Violation("zone", f"{visit.case.id} is planned in the zones {sorted(planned)}")
        elif planned and visit.case.runs:
            here = _where_the_patient_is(visit, zones)
            if here and not planned <= here:
                yield from _transfer(view, visit, here, planned.pop())


def _uses(visit: CaseView) -> list[Use]:
    return [*visit.steps.values(), *visit.holds.values()]


def _where_the_patient_is(visit: CaseView, zones: dict[str, str]) -> set[str]:
    """One zone, or none. Only steps that started in the same second can make it several."""
    by_step: dict[str, tuple[int, str]] = {}
    for use in _uses(visit):
        for resource in use.resources:
            if use.status != "planned" and resource in zones:
                by_step.setdefault(use.rules.id, (use.start, zones[resource]))
    latest = max((start for start, _ in by_step.values()), default=0)
    return {zone for start, zone in by_step.values() if start == latest}


def _transfer(view: PlanView, visit: CaseView, here: set[str], zone: str) -> Iterator[Violation]:
    move = f"{visit.case.id} moves to {zone}"
    if view.book.zone_transfer is None:
        yield Violation("zone", f"{move}, and the facility allows no transfer")
        return
    if not (_keeps_a_window_or_pin(visit, view.now) or _had_moved(view, visit.case.id, here, zone)):
        yield Violation("zone_transfer", f"{move}, which keeps no wait window and no pin")
    arrival = visit.facts_end() + view.book.zone_transfer
    for use in _uses(visit):
        is_there = any(resource in view.book.zones for resource in use.resources)
        if use.status == "planned" and is_there and use.start < arrival:
            yield Violation("zone_transfer", f"{move}; {use} is {arrival - use.start} s too soon")


def _keeps_a_window_or_pin(visit: CaseView, now: int) -> bool:
    return any(
        any(pin_parts_kept(visit, use, now))
        or (use.rules.max_wait is not None and use.wait <= use.rules.max_wait)
        for use in visit.steps.values()
        if use.status == "planned"
    )


def _had_moved(view: PlanView, case: str, here: set[str], zone: str) -> bool:
    if (last := view.state.plan) is None:
        return False
    shown = [resource for step in last.steps if step.case == case for resource in step.resources]
    shown += [hold.resource for hold in last.holds if hold.case == case]
    if here.isdisjoint(map(view.book.zones.get, shown)):
        return False  # The last plan had them elsewhere from the start, so it moved nobody.
    steps = [step for step in last.steps if step.case == case and step.status == "planned"]
    starts = {step.start for step in steps}
    resources = [resource for step in steps for resource in step.resources]
    resources += [h.resource for h in last.holds if h.case == case and h.start in starts]
    return any(view.book.zones.get(resource) == zone for resource in resources)
