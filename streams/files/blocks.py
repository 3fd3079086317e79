"""Reading a planner's week."""

from pathlib import Path

from schemas.blocks import Week
from streams.files.document import MAX_BYTES, Document
from streams.files.errors import FileMistakes
from streams.files.lines import InputFile
from streams.files.validation import validated


def load_week(path: Path | str) -> Week:
    """`-` is standard input. Raises `FileMistakes` with all that is wrong."""
    source = InputFile(str(path))
    document = Document(source.name, source.content(MAX_BYTES))
    if isinstance(document.data, dict) and "procedures" in document.data:
        cause = "this is a facility; `slotwise blocks example` prints a week to start from"
        raise FileMistakes.one(document.name, cause)
    return validated(document, Week)
