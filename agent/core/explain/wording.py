"""Phrases that alerts and reasons share."""

from collections.abc import Sequence

from agent.core.explain.comparison import PlanRow
from agent.core.state.model import Case, FloorState, Pin

_PRIORITIES = {"routine": "", "urgent": "urgent case ", "emergency": "emergency "}


def who(case: Case) -> str:
    return _PRIORITIES[case.priority] + case.id


def go_first(state: FloorState, names: Sequence[str], resource: str) -> str:
    people = _listed([*(who(state.cases[name]) for name in names[:3]), *names[3:]])
    return f"{people} {'goes' if len(names) == 1 else 'go'} first on {resource}"


def _listed(names: Sequence[str]) -> str:
    """`A`, `A and B`, `A, B and C`, `A, B and 5 others`."""
    *first, last = names if len(names) <= 3 else (*names[:2], f"{len(names) - 2} others")
    return f"{', '.join(first)} and {last}" if first else last


def span_text(seconds: int) -> str:
    minutes = round(seconds / 60)
    if seconds < 60:
        return "1 second" if seconds == 1 else f"{seconds} seconds"
    if minutes < 120:
        return "1 minute" if minutes == 1 else f"{minutes} minutes"
    hours, rest = divmod(minutes, 60)
    return f"{hours} hours {span_text(rest * 60)}" if rest else f"{hours} hours"


def restriction_text(case: Case, resource: str) -> str:
    """Why the case may not use this resource."""
    if resource in (case.facts.never_resources or ()):
        return f"{case.id} may not use {resource}"
    return f"{case.id} may only use {' or '.join(case.facts.only_resources or ())}"


def pinned_place(pin: Pin) -> str:
    return " and ".join((*pin.resources, *pin.held))


def swap_text(old: PlanRow, new: PlanRow) -> str:
    """`on ct2 instead of ct1`. Empty if the resources are the same."""
    if old.resources == new.resources:
        return ""
    came = " and ".join(name for name in new.resources if name not in old.resources)
    went = " and ".join(name for name in old.resources if name not in new.resources)
    if came and went:
        return f"on {came} instead of {went}"
    return f"on {' and '.join(new.resources) or 'no resource'}"
