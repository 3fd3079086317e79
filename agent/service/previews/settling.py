"""The plan that the service would end up with: its repair, then each of its searches in turn."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from agent.core.planning.engine import Engine
from agent.service.previews.errors import PreviewUnavailable
from schemas.plan import Change, Plan, PlanStep, Tier
from solvers.stop import Stop

Budget = Callable[[Tier], Stop | None]
"""Called as a tier's search begins. None leaves that search out."""


def no_search(_: Tier) -> None:
    return None


def settle(engine: Engine, budget: Budget) -> Plan | None:
    """The last of the versions that follow, with the `changes` and `causes` of them all.

    `Engine.replan` would not do. It weighs a search's moves against the plan before the events,
    whereas the service publishes the repair and weighs them against that.
    """
    before, was_stale = engine.plan, engine.stale
    published = [engine.repair()]
    if was_stale and not engine.state.valid_until:  # The old plan would say that nobody moves.
        raise PreviewUnavailable("Slotwise found no legal plan for this; see its log")
    while search := engine.search():
        stop = budget(search.tier)
        published.append(engine.adopt(search, search.run(stop) if stop else None))
    versions = [plan for plan in published if plan]
    if not versions:
        return before and before.model_copy(update={"changes": (), "causes": ()})
    net = {
        "version": versions[0].version,
        "changes": tuple(_net_changes(before, versions)),
        "causes": tuple(chain.from_iterable(plan.causes for plan in versions)),
    }
    return versions[-1].model_copy(update=net)


def _net_changes(before: Plan | None, versions: Sequence[Plan]) -> Iterator[Change]:
    told: dict[str, list[Change]] = {}
    for change in chain.from_iterable(plan.changes for plan in versions):
        told.setdefault(change.case, []).append(change)
    searched = {change.case for plan in versions[1:] for change in plan.changes}
    yield from (change for change in versions[0].changes if change.case not in searched)
    for case, changes in told.items():
        if case in searched:
            yield from _net_of_case(_planned(before, case), _planned(versions[-1], case), changes)


def _planned(plan: Plan | None, case: str) -> dict[str, PlanStep]:
    rows = plan.steps if plan else ()
    return {row.step: row for row in rows if row.case == case and row.status == "planned"}


def _net_of_case(
    old: dict[str, PlanStep], new: dict[str, PlanStep], changes: Sequence[Change]
) -> Iterator[Change]:
    if not new:
        yield changes[-1]
    elif not old:
        yield next((change for change in changes if change.kind == "added"), changes[-1])
    else:
        for step, row in new.items():
            was = old.get(step)
            own = [change for change in changes if change.step == step]
            if was is None:
                yield from own[:1]
            elif (was.start, was.resources) != (row.start, row.resources):
                why = "; then ".join(dict.fromkeys(change.why for change in own or changes))
                minutes = round((row.start.timestamp() - was.start.timestamp()) / 60, 2) or None
                kind = "moved" if minutes else "reassigned"
                yield Change(case=row.case, step=step, kind=kind, minutes=minutes, why=why)
