"""The rules on the resources that one case may use: `only_resources` and `never_resources`."""

from collections.abc import Iterator, Sequence

from agent.core.checker.plan_view import CaseView, PlanView, Use
from agent.core.checker.rulebook import ProcedureRules, Rulebook
from agent.core.checker.violation import Violation
from agent.core.state.model import Case, CaseFacts

_VERDICTS_CACHED = 4096


def restrictions_are_respected(view: PlanView) -> Iterator[Violation]:
    for visit in view.visits.values():
        case = visit.case
        if not (case.facts.only_resources or case.facts.never_resources):
            continue
        for use, resource, listed in planned_choices(visit):
            if resource in listed and resource not in left_of(listed, case.facts):
                yield Violation("restriction", f"{use} takes {resource}, which it may not use")
        if any(use.status == "planned" for use in visit.steps.values()) and (
            cause := why_void(view.book, case)
        ):
            yield Violation("restriction", f"{case.id} is planned, but its restriction {cause}")


def planned_choices(visit: CaseView) -> Iterator[tuple[Use, str, frozenset[str]]]:
    """Each resource that a planned step or hold takes, with the list that it is taken from."""
    for use in visit.steps.values():
        if use.status == "planned":
            for resource, listed in zip(use.resources, use.rules.choices, strict=False):
                yield use, resource, listed
    for index, use in visit.holds.items():
        if use.status == "planned":
            yield use, use.resources[0], visit.procedure.holds[index].any_of


def left_of(listed: frozenset[str], facts: CaseFacts) -> frozenset[str]:
    """What a case's restrictions leave of one list of alternatives."""
    wanted = listed.intersection(facts.only_resources or ()) or listed
    return wanted.difference(facts.never_resources or ())


def why_void(book: Rulebook, case: Case) -> str | None:
    """Why the case's restrictions cannot be meant for its procedure, if they cannot."""
    key = case.procedure, case.facts.only_resources, case.facts.never_resources
    if (cause := book.void_restrictions.get(key)) is None:
        if len(book.void_restrictions) >= _VERDICTS_CACHED:
            book.void_restrictions.clear()
        cause = _cause(book, book.procedures[case.procedure], case.facts)
        book.void_restrictions[key] = cause
    return cause or None


def _cause(book: Rulebook, procedure: ProcedureRules, facts: CaseFacts) -> str:
    parts = [step.choices for step in procedure.steps]
    parts += [(hold.any_of,) for hold in procedure.holds]
    for names in filter(None, (facts.only_resources, facts.never_resources)):
        if unknown := [name for name in names if name not in book.resources]:
            return f"names the unknown resource {unknown[0]}"
        if all(listed.isdisjoint(names) for part in parts for listed in part):
            return "bears on no step"
    left = [[left_of(listed, facts) for listed in part] for part in parts]
    if not all(map(_can_be_served, left)):
        return "leaves a step or a hold with no resource"
    used = {name for part in left for names in part for name in names}
    zones = {book.zones[name] for name in used if name in book.zones}
    for zone in zones:
        near = {name for name in used if book.zones.get(name, zone) == zone}
        if all(_can_be_served([names & near for names in part]) for part in left):
            return ""
    return "leaves no single zone" if zones else ""


def _can_be_served(lists: Sequence[frozenset[str]]) -> bool:
    """Whether each list can give a resource that no other gives."""
    served: dict[str, frozenset[str]] = {}

    def serve(names: frozenset[str], asked: set[str]) -> bool:
        for name in names - asked:
            asked.add(name)
            if name not in served or serve(served[name], asked):
                served[name] = names
                return True
        return False

    return all(serve(names, set()) for names in lists)
