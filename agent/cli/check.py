"""`slotwise check`: find the mistakes in facility files."""

from pathlib import Path
from typing import Annotated

import typer


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FACILITY...", help="Facility files.")],
) -> None:
    """Name the line, key and cause of each mistake in facility files."""
    passed = [_check_one(file) for file in files]
    if not all(passed):
        raise typer.Exit(1)


def _check_one(file: Path) -> bool:
    from streams.files.errors import FileMistakes
    from streams.files.facility import check_facility

    try:
        facility, warnings = check_facility(file)
    except FileMistakes as mistakes:
        typer.echo(str(mistakes), err=True)
        return False
    for name, line, warning in warnings:
        typer.echo(f"{name}:{line}: warning: {warning}", err=True)
    counts = (
        f"{len(parts)} {noun}{'' if len(parts) == 1 else 's'}"
        for noun, parts in (
            ("resource", facility.resources),
            ("procedure", facility.procedures),
            ("tracer", facility.tracers),
        )
        if parts
    )
    typer.echo(f"{file}: ok: facility {facility.id} has {', '.join(counts)}")
    return True
