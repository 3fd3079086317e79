"""Reading a facility file."""

from pathlib import Path

from pydantic import ValidationError

from schemas.facility import Facility
from schemas.facility.doubts import doubts
from schemas.mistakes import mistakes_in
from streams.files.document import Document
from streams.files.errors import FileMistake, FileMistakes


def load_facility(path: Path | str) -> Facility:
    """Raises `FileMistakes` with all that is wrong."""
    return _validate(Document(Path(path)))


def check_facility(path: Path | str) -> tuple[Facility, list[FileMistake]]:
    """As `load_facility`, with warnings of what is allowed but probably not meant."""
    document = Document(Path(path))
    facility = _validate(document)
    return facility, document.locate(doubts(facility))


def _validate(document: Document) -> Facility:
    try:
        facility = Facility.model_validate(document.data)
    except ValidationError as error:
        found = document.locate(mistakes_in(error, Facility))
        raise FileMistakes(document.mistakes + found) from None
    if document.mistakes:
        raise FileMistakes(document.mistakes)
    return facility
