"""`slotwise replay`: one line out for each line in."""

import json
from pathlib import Path
from typing import Annotated

import typer

from agent.cli.bookings import EncodingOption
from agent.cli.errors import UserError
from agent.cli.output import print_data
from streams.files.bookings.options import ReadOptions

_DAY_MS = 86_400_000


def replay(
    facility: Annotated[Path, typer.Argument(metavar="FACILITY", help="The facility file.")],
    events: Annotated[
        str, typer.Argument(metavar="EVENTS", help="Events as JSON Lines; - is standard input.")
    ],
    budget_ms: Annotated[
        int, typer.Option(min=0, max=_DAY_MS, help="Search after each event; 0 only repairs.")
    ] = 25,
    encoding: EncodingOption = None,
) -> None:
    """Take in events one by one, and print the plan after each as a line of JSON."""
    from agent.cli.offline import OfflineRun
    from agent.core.planning.engine import warm_up

    run = OfflineRun(facility, events, ReadOptions(encoding))
    if events != "-" and run.source.holds_bookings():
        raise UserError(f"{events} is a spreadsheet, and replay reads events; use slotwise plan")
    warm_up()
    for number, outcome in run.take_lines():
        if outcome.status == "rejected":
            line = _rejected(number, outcome.reason, outcome.detail)
        elif plan := run.plan if outcome.status == "duplicate" else run.replan(budget_ms / 1000):
            line = plan.to_json()
        else:
            line = _rejected(number, "internal_error", "no legal plan was found; see the log")
        print_data(line.encode())  # As bytes, since JSON is UTF-8 whatever the locale.


def _rejected(line: int, reason: str | None, detail: str | None) -> str:
    return json.dumps({"rejected": {"line": line, "reason": reason, "detail": detail}})
