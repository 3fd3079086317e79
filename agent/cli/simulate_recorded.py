"""The options with which `slotwise simulate` replays recorded days, and reading those days."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agent.cli.connection import KafkaConnectionOptions
from agent.cli.errors import UserError
from agent.cli.operations.archives import DataOption, store_of
from agent.cli.operations.recorded_days import named_period, recorded_days
from agent.core.printable import printable
from streams.files.errors import FileMistakes

if TYPE_CHECKING:
    from agent.studies.simulation.policies import SearchEffort
    from agent.studies.simulation.replay.findings import ReplayFindings
    from schemas.days import DayRecord

_PANEL = "Replaying recorded days"


def _date_option(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="YYYY-MM-DD", help=text, rich_help_panel=_PANEL)


@dataclass(frozen=True, kw_only=True)
class RecordedOptions:
    """Which recorded days to play, where they are, and what to change in the department."""

    day: Annotated[str | None, _date_option("--day", "Replay this day.")] = None
    first: Annotated[str | None, _date_option("--from", "The first of several days.")] = None
    last: Annotated[str | None, _date_option("--to", "The last of them.")] = None
    changed: Annotated[
        list[Path] | None,
        typer.Option(
            "--changed",
            metavar="FILE",
            help="Also play the days with this facility file. It may be repeated.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    record: Annotated[
        Path | None,
        typer.Option(
            "--record",
            metavar="FILE",
            help="Take the days from what `slotwise report --record` wrote, not from the store.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    data: DataOption = None
    connection: KafkaConnectionOptions

    @property
    def is_given(self) -> bool:
        dates = self.day, self.first, self.last
        has_source = any((self.changed, self.record, self.data, self.connection.kafka))
        return has_source or dates != (None, None, None)

    def dates(self) -> tuple[date, date]:
        """A file needs none: all its days are then meant."""
        if period := named_period(self.day, self.first, self.last):
            return period.first, period.last
        if self.record is None:
            raise UserError("say which recorded days: --day, --from and --to, or --record")
        return date.min, date.max

    def days(self, facility: str) -> "list[DayRecord]":
        first, last = self.dates()
        if self.record is None:
            found = recorded_days(store_of(self.data, self.connection), facility, first, last)
        elif self.data or self.connection.kafka:
            raise UserError("give --record or a store, not both")
        else:
            found = [day for day in _days_in(self.record, facility) if first <= day.date <= last]
        if not found:
            raise UserError(f"{printable(facility)} has no record of those dates")
        return found


def replayed(
    path: Path,
    options: RecordedOptions,
    policies: Sequence[str],
    effort: "SearchEffort",
    learning_days: int | None,
    jobs: int,
) -> "ReplayFindings":
    from agent.studies.simulation.replay.cases import Misfit
    from agent.studies.simulation.replay.study import replay
    from streams.files.facility import load_facility

    facility, files = load_facility(path), options.changed or []
    are_unique = len({file.stem for file in files}) == len(files)
    changed = {file.stem if are_unique else str(file): load_facility(file) for file in files}
    days = options.days(facility.id)
    try:
        return replay(days, facility, changed, policies, effort, learning_days, jobs)
    except Misfit as misfit:
        raise UserError(printable(str(misfit))) from None


def _days_in(path: Path, facility: str) -> "list[DayRecord]":
    from pydantic import ValidationError

    from schemas.days import DayRecord

    try:
        whole = json.loads(path.read_bytes())["days"]
        days = {day.date: day for day in map(DayRecord.model_validate, whole)}
    except OSError as error:
        raise FileMistakes.one(str(path), f"cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        cause = "is not what `slotwise report --record FILE` writes"
        if isinstance(error, ValidationError):
            mistake = error.errors()[0]
            cause += f" ({'.'.join(map(str, mistake['loc']))}: {mistake['msg']})"
        raise FileMistakes.one(str(path), cause) from None
    if others := {day.facility for day in days.values()} - {facility}:
        raise FileMistakes.one(str(path), f"is the record of {min(others)!r}, not of {facility!r}")
    return [days[each] for each in sorted(days)]
