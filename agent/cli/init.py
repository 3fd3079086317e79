"""`slotwise init`: write an example to start from."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from agent.cli.errors import UserError
from agent.examples import Example


def init(
    kind: Annotated[Example, typer.Argument(help="The kind of department.", case_sensitive=False)],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")] = False,
) -> None:
    """Write a commented example facility and a synthetic day of events."""
    copies = {folder / source.name: source for source in (kind.facility_file, kind.day_file)}
    if not force and (taken := [str(path) for path in copies if os.path.lexists(path)]):
        raise UserError(f"will not overwrite {' and '.join(taken)} without --force")
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is not a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, source in copies.items():
            content = source.read_bytes()
            with path.open("wb" if force else "xb") as file:
                file.write(content)
    except OSError as error:
        raise UserError(f"cannot write {error.filename or folder}: {error.strerror}") from None
    facility, day = (shlex.quote(str(path)) for path in copies)
    typer.echo(
        f"Wrote {facility} and {day}, a synthetic day.\n\n"
        f"Check the facility after you edit it:\n  slotwise check {facility}\n"
        f"See the plan for the rest of the day:\n  slotwise plan {facility} {day}\n"
        f"See the plan after each event, as JSON:\n  slotwise replay {facility} {day}\n"
        f"Or start the service, and send the day from another terminal:\n"
        f"  slotwise run {facility} --clock events\n  slotwise send {day}"
    )
