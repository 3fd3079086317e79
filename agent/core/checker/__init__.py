"""The independent check that every plan passes before it is published.

It works from the rules in docs/rules.md and shares no code with what makes plans, so a mistake
would have to be made twice to reach the floor.
"""

from agent.core.checker.checklist import check
from agent.core.checker.objective import totals
from agent.core.checker.violation import RULES, Rule, Violation

__all__ = ["RULES", "Rule", "Violation", "check", "totals"]
