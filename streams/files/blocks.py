"""Reading a planner's week."""

from pathlib import Path

from pydantic import ValidationError

from schemas.blocks import Week
from schemas.mistakes import mistakes_in
from streams.files.document import Document
from streams.files.errors import FileMistakes


def load_week(path: Path | str) -> Week:
    """Raises `FileMistakes` with all that is wrong."""
    document = Document(Path(path))
    if isinstance(document.data, dict) and "procedures" in document.data:
        cause = "this is a facility; `slotwise blocks example` prints a week to start from"
        raise FileMistakes.one(document.name, cause)
    try:
        week = Week.model_validate(document.data)
    except ValidationError as error:
        raise FileMistakes(document.mistakes + document.locate(mistakes_in(error, Week))) from None
    if document.mistakes:
        raise FileMistakes(document.mistakes)
    return week
