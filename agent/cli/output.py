"""Writing results, with a clear error when that fails."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from agent.cli.errors import UserError


def print_data(text: str | bytes) -> None:
    """Prints and flushes, or says why not: the disk may be full."""
    try:
        typer.echo(text)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Python flushes once more as it exits, and would fail again with a code of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise UserError(f"cannot write to standard output: {error.strerror}") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write {error.filename or path}: {error.strerror}") from None
