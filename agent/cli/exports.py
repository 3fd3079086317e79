"""The files that `plan` writes on request."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agent.cli.output import print_data, writing
from agent.core.printable import printable

if TYPE_CHECKING:
    from agent.core.state.model import FloorState
    from schemas.plan import Plan

_PANEL = "Writing the plan"


@dataclass(frozen=True)
class ExportOptions:
    """The options of `plan` that write a Gantt chart or a CSV file."""

    gantt: Annotated[
        Path | None,
        typer.Option(
            "--gantt",
            metavar="FILE",
            help="Draw a Gantt chart, as .png, .svg or .pdf.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    csv: Annotated[
        Path | None,
        typer.Option(
            "--csv",
            metavar="FILE",
            help="Write CSV; - prints it in place of the table.",
            rich_help_panel=_PANEL,
        ),
    ] = None

    @property
    def prints_csv(self) -> bool:
        return self.csv == Path("-")

    def check(self, *, inputs: Sequence[Path], has_one_plan: bool, prints_more: bool) -> None:
        """Before the search, so that its time is not lost."""
        from agent.cli.tradeoff_options import PLOT_FORMATS, as_bad_parameter

        check_csv_name(self.csv)
        for option, path in (("--gantt", self.gantt), ("--csv", self.csv)):
            if path is None:
                continue
            with as_bad_parameter(option), writing(path):
                if not has_one_plan:
                    raise ValueError("it needs one plan; choose it with --point")
                if option == "--gantt" and path.suffix.lower() not in PLOT_FORMATS:
                    raise ValueError(f"the name must end in one of {', '.join(PLOT_FORMATS)}")
                if path == Path("-") and prints_more:
                    raise ValueError("standard output is taken; name a file")
                check_destination(path, inputs)

    def write(self, plan: "Plan", state: "FloorState") -> None:
        from agent.integrations.export.table import plan_csv

        if self.csv is not None:
            write_csv(plan_csv(plan), self.csv)
        if self.gantt is not None:
            from agent.integrations.export.gantt import save_gantt

            with writing(self.gantt):
                has_every_letter = save_gantt(plan, state, self.gantt)
            lack = "" if has_every_letter else "; no font here has all its letters, so try .svg"
            typer.echo(f"The chart is in {self.gantt}{lack}", err=True)


def check_csv_name(path: Path | None) -> None:
    if path is not None and path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise typer.BadParameter("it writes CSV; end the name in .csv", param_hint="--csv")


def write_csv(content: bytes, path: Path) -> None:
    """The path `-` is standard output."""
    if path == Path("-"):
        _print_csv(content.decode("utf-8-sig"))
        return
    with writing(path):
        path.write_bytes(content)
    typer.echo(f"The CSV is in {path}", err=True)


def _print_csv(text: str) -> None:
    if sys.stdout.isatty():
        print_data("\n".join(map(printable, text.split("\r\n")[:-1])))
    else:
        print_data(text.encode().removesuffix(b"\n"))


def check_destination(path: Path, inputs: Sequence[Path]) -> None:
    if path != Path("-") and path.is_dir():
        raise ValueError(f"{path} is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"there is no folder {path.parent}")
    if path.is_file() and any(each.is_file() and each.samefile(path) for each in inputs):
        raise ValueError(f"{path} is being read, and would be lost")
