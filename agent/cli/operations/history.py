"""`slotwise history`: the stored plans, and the events that led to each."""

from collections.abc import Iterable
from typing import Annotated

import typer

from agent.cli.connection import KafkaConnectionOptions
from agent.cli.errors import UserError
from agent.cli.operations.archives import DataOption, open_archive, store_of
from agent.cli.option_groups import with_groups
from agent.cli.output import print_data
from streams.archive import Archive, StoredPlan

_MAX_SHOWN = 5


@with_groups
def history(
    connection: KafkaConnectionOptions,
    data: DataOption = None,
    facility: Annotated[
        str | None, typer.Option("--facility", metavar="ID", help="Only this facility's.")
    ] = None,
    events: Annotated[
        int | None,
        typer.Option("--events", metavar="VERSION", help="Print the events that led to it."),
    ] = None,
    plan: Annotated[
        int | None, typer.Option("--plan", metavar="VERSION", help="Print that plan.")
    ] = None,
) -> None:
    """List the plans that are kept, or print one, or the events that led to it."""
    if events is not None and plan is not None:
        raise UserError("give --events or --plan, not both")
    with open_archive(store_of(data, connection)) as archive:
        plans = (each for each in archive.plans() if facility in (None, each.facility))
        if plan is not None:
            print_data(_find(plans, plan, facility)[0].json)
        elif events is not None:
            _print_causes(archive, *_find(plans, events, facility))
        else:
            _print_versions(plans, facility)


def _print_versions(plans: Iterable[StoredPlan], facility: str | None) -> None:
    from schemas.plan import Plan

    rows = []
    for stored in plans:
        plan = Plan.model_validate_json(stored.json)
        causes = ", ".join(plan.causes[:_MAX_SHOWN]) or "-"
        if len(plan.causes) > _MAX_SHOWN:
            causes += f" and {len(plan.causes) - _MAX_SHOWN} more"
        made = (plan.time.isoformat(), plan.solver, len(plan.changes))
        rows.append((plan.facility, plan.version, *made, causes))
    if not rows:
        raise _nothing_stored(facility)
    heading = ("facility", "version", "time", "solver", "changes", "causes")
    table = [[_printable(str(cell)) for cell in row] for row in (heading, *sorted(rows))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    print_data("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table))


def _printable(text: str) -> str:
    """An id is a sender's text, which must not steer the operator's terminal."""
    return text if text.isprintable() else ascii(text)[1:-1]


def _find(
    plans: Iterable[StoredPlan], version: int, facility: str | None
) -> tuple[StoredPlan, StoredPlan | None]:
    """That version, and the one before it if that is stored."""
    versions: dict[str, list[int]] = {}
    near = {}
    for stored in plans:
        versions.setdefault(stored.facility, []).append(stored.version)
        if stored.version in (version, version - 1):
            near[stored.version] = stored
    if not versions:
        raise _nothing_stored(facility)
    if len(versions) > 1:
        raise UserError(f"say which with --facility: {', '.join(sorted(versions))}")
    if version not in near:
        ((name, numbers),) = versions.items()
        raise UserError(
            f"version {version} of {name} is not kept; "
            f"the oldest is {min(numbers)} and the latest is {max(numbers)}"
        )
    return near[version], near.get(version - 1)


def _print_causes(archive: Archive, plan: StoredPlan, before: StoredPlan | None) -> None:
    from agent.cli.operations.causes import causes_of
    from schemas.parsing import event_json

    causes = causes_of(archive, plan, before)
    for event in causes.events:
        print_data(event_json(event).encode())
    if causes.expired_ids:
        raise UserError(
            f"these causes are no longer kept: {_printable(', '.join(causes.expired_ids))}"
        )
    if not causes.events:
        why = "time passed, a search gave a better plan or forecast, or the facility file changed"
        typer.echo(f"no event led to version {plan.version}: {why}", err=True)


def _nothing_stored(facility: str | None) -> UserError:
    return UserError("no plan is kept" + ("" if facility is None else f" of {facility!r}"))
