"""`slotwise dead-letters`: see what was rejected, and send it again."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agent.cli.connection import ConnectionOptions, KafkaConnectionOptions
from agent.cli.errors import UserError
from agent.cli.operations.archives import DataOption, open_archive, store_of
from agent.cli.option_groups import with_groups
from agent.cli.output import print_data
from agent.cli.send_events import send_event_lines

if TYPE_CHECKING:
    from agent.cli.operations.dead_letter_selection import DeadLetterFilter
    from schemas.rejection import DeadLetter

dead_letters = typer.Typer(
    help="List the events that were rejected, or send them again.", no_args_is_help=True
)


@dataclass(frozen=True)
class _FilterOptions:
    facility: Annotated[
        str | None, typer.Option("--facility", metavar="ID", help="Only this facility's.")
    ] = None
    reasons: Annotated[
        list[str] | None,
        typer.Option("--reason", metavar="CODE", help="Only with this reason; may be repeated."),
    ] = None
    since: Annotated[
        str | None,
        typer.Option(
            "--since", metavar="TIME", help="Only from then on, as 2026-03-02 or 2026-03-02T09:00."
        ),
    ] = None

    def to_filter(self) -> "DeadLetterFilter":
        from agent.cli.operations.dead_letter_selection import DeadLetterFilter

        try:
            since = None if self.since is None else datetime.fromisoformat(self.since).astimezone()
        except (ValueError, OverflowError):
            raise UserError(
                f"--since takes a time such as 2026-03-02 or 2026-03-02T09:00, not {self.since!r}"
            ) from None
        return DeadLetterFilter(self.facility, self.reasons or (), since)


@dead_letters.command("list")
@with_groups
def list_letters(
    filters: _FilterOptions,
    connection: KafkaConnectionOptions,
    data: DataOption = None,
    payloads: Annotated[
        bool, typer.Option("--payloads", help="Print only the events, to edit and `send`.")
    ] = False,
) -> None:
    """Print dead letters as JSON Lines, oldest first, and count them by reason."""
    from agent.cli.operations.dead_letter_selection import payload_line, with_events

    letter_filter, reasons = filters.to_filter(), Counter[str]()
    with open_archive(store_of(data, connection)) as archive:
        letters = letter_filter.select(archive.dead_letters())
        for letter in with_events(letters) if payloads else letters:
            line = payload_line(letter) if payloads else letter.model_dump_json()
            print_data(line.encode())
            reasons[letter.reason] += 1
    summary = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())
    typer.echo(summary or "no dead letters", err=True)


@dead_letters.command()
@with_groups
def resend(filters: _FilterOptions, connection: ConnectionOptions, data: DataOption = None) -> None:
    """Send dead letters again, unchanged. It needs --since. Exits with 1 if any still fails."""
    from agent.cli.operations.dead_letter_selection import with_events

    if filters.since is None:
        raise UserError(
            "say with --since how far back to go: letters stay after they are sent again, "
            "and an old one could take effect twice"
        )
    letter_filter, store = filters.to_filter(), store_of(data, connection)
    with open_archive(store) as archive:
        chosen = list(letter_filter.select(archive.dead_letters()))
    letters = with_events(chosen)
    lines = list(_sendable(letters))
    send_event_lines(connection if isinstance(store, Path) else store, lines)
    if len(lines) < len(letters) or not all(letter.payload for letter in chosen):
        raise typer.Exit(1)


def _sendable(letters: list["DeadLetter"]) -> Iterator[tuple[int, bytes]]:
    """Numbered as the lines of `list --payloads`."""
    from agent.cli.operations.dead_letter_selection import payload_line, why_not_sendable

    for number, letter in enumerate(letters, 1):
        if why := why_not_sendable(letter):
            typer.echo(f"line {number}: not sent, since {why}", err=True)
        else:
            yield number, payload_line(letter).encode()
