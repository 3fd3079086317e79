"""`slotwise plan`: take in a whole file, and plan once."""

from pathlib import Path
from typing import Annotated

import typer

from agent.cli.errors import UserError

_DAY_SECONDS = 86_400


def plan(
    facility: Annotated[Path, typer.Argument(metavar="FACILITY", help="The facility file.")],
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Events as JSON Lines; - is standard input.")
    ],
    seconds: Annotated[
        float, typer.Option(min=0, max=_DAY_SECONDS, help="How long to search; 0 only repairs.")
    ] = 2,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Take in all the events of a file, and plan once."""
    from agent.cli.offline import OfflineRun, print_data
    from agent.cli.plan_table import plan_table

    run = OfflineRun(facility, file)
    usable = False
    for number, outcome in run.take_lines():
        if outcome.status == "rejected":
            typer.echo(f"{run.source}:{number}: {outcome.reason}: {outcome.detail}", err=True)
        else:
            usable = True
    if not usable:
        raise UserError(f"{run.source} has no usable event, so there is nothing to plan")
    result = run.replan(seconds)
    if result is None:
        raise UserError("no legal plan was found; see the log above")
    print_data(result.to_json().encode() if as_json else plan_table(result))
