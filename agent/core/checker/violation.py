"""What the checker reports."""

from dataclasses import dataclass
from typing import Literal, get_args

Rule = Literal[
    "facility",
    "plan_time",
    "version",
    "completeness",
    "not_arrived",
    "fact",
    "past",
    "release",
    "max_delay",
    "min_wait",
    "max_wait",
    "night",
    "patient",
    "duration",
    "resource_choice",
    "restriction",
    "hold",
    "capacity",
    "opening_hours",
    "changeover",
    "block",
    "zone",
    "zone_transfer",
    "batch",
    "overdrawn",
    "pin",
    "freeze",
]
RULES: tuple[Rule, ...] = get_args(Rule)


@dataclass(frozen=True, slots=True)
class Violation:
    """`rule` is a short code, fit for a metric label; `detail` is for a person."""

    rule: Rule
    detail: str
