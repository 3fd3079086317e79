"""In what a plan differs from the version before it."""

from agent.core.planning.forecasts import forecasts_differ
from schemas.plan import Plan


def is_news(old: Plan | None, new: Plan) -> bool:
    """Whether it is worth a version."""
    return old is None or _says_more(old, new) or _foresees_otherwise(old, new)


def only_foresees(old: Plan | None, new: Plan) -> bool:
    """Whether forecasts and chosen waits are all its news, as when a search moves nobody."""
    return old is not None and not _says_more(old, new) and _foresees_otherwise(old, new)


def changes_the_work(old: Plan | None, new: Plan) -> bool:
    """Not if only an alert or a forecast came or went."""
    return old is None or _content(old) != _content(new)


def _says_more(old: Plan, new: Plan) -> bool:
    return changes_the_work(old, new) or old.alerts != new.alerts


def _foresees_otherwise(old: Plan, new: Plan) -> bool:
    return old.idling != new.idling or forecasts_differ(old, new)


def _content(plan: Plan) -> tuple[object, ...]:
    """Of the advice, only the heat: the order shrinks as time passes, which is no news."""
    heats = [each.heat for each in plan.advice or ()]
    return plan.steps, plan.holds, plan.unscheduled, heats
