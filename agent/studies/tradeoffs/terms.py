"""The terms that a front can trade against each other."""

from collections.abc import Sequence

from schemas.facility import Facility, Term
from schemas.mistakes import unknown

LABELS: dict[Term, str] = {
    "flow": "flow (min)",
    "lateness": "lateness (min)",
    "waiting": "waiting (min)",
    "idle": "idle (min)",
    "overtime": "overtime (min)",
    "makespan": "makespan (min)",
    "tracer": "tracer (MBq × cost)",
    "risk": "risk (min)",
    "long_wait": "long_wait (min)",
}
_AGAINST_THE_LAST_PLAN = ("shift", "reassign")
_OTHER_WORDS = {
    "throughput": "makespan",
    "punctuality": "lateness",
    "comfort": "waiting",
    "dose": "tracer",
    "fairness": "long_wait",
}


def parse_terms(text: str) -> tuple[Term, ...]:
    """Raises a `ValueError` that says what to write instead."""
    terms = [_term(name.strip()) for name in text.split(",") if name.strip()]
    for term in terms:
        if terms.count(term) > 1:
            raise ValueError(f"{term!r} is named twice; try {_example(terms)}")
    if len(terms) < 2:
        raise ValueError(f"a trade-off needs at least two terms; try {_example(terms)}")
    return tuple(terms)


def require_meaning(terms: tuple[Term, ...], facility: Facility) -> None:
    """Raises a `ValueError` for a term that this facility cannot have."""
    if "tracer" in terms and not facility.tracers:
        others = [term for term in terms if term != "tracer"]
        raise ValueError(f"the facility has no tracers; try {_example(others, 'waiting')}")


def _term(name: str) -> Term:
    folded = name.casefold()
    for term in LABELS:
        if term == folded:
            return term
    choices = ", ".join(LABELS)
    if folded in _AGAINST_THE_LAST_PLAN:
        raise ValueError(
            f"{name!r} compares with an earlier plan, and there is none; choose from {choices}"
        )
    if meant := _OTHER_WORDS.get(folded):
        raise ValueError(f"unknown term {name!r}; did you mean {meant!r}?")
    raise ValueError(unknown("term", name, LABELS))


def _example(terms: Sequence[Term], partner: Term = "tracer") -> str:
    distinct = list(dict.fromkeys(terms))
    return ",".join(
        list(dict.fromkeys([*distinct, "makespan", partner, "flow"]))[: max(2, len(distinct))]
    )
