"""`slotwise replay`: one line out for each line in."""

import json
from pathlib import Path
from typing import Annotated

import typer

from agent.cli.output import print_data

_DAY_MS = 86_400_000


def replay(
    facility: Annotated[Path, typer.Argument(metavar="FACILITY", help="The facility file.")],
    events: Annotated[
        str, typer.Argument(metavar="EVENTS", help="Events as JSON Lines; - is standard input.")
    ],
    budget_ms: Annotated[
        int, typer.Option(min=0, max=_DAY_MS, help="Search after each event; 0 only repairs.")
    ] = 25,
) -> None:
    """Take in events one by one, and print the plan after each as a line of JSON."""
    from agent.cli.offline import OfflineRun

    run = OfflineRun(facility, events)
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
