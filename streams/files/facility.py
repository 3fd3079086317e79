"""Reading a facility file."""

from pathlib import Path

from schemas.facility import Facility
from schemas.facility.warnings import warnings_for
from streams.files.document import Document
from streams.files.errors import FileMistake
from streams.files.validation import validated


def load_facility(path: Path | str) -> Facility:
    """Raises `FileMistakes` with all that is wrong."""
    return validated(Document(Path(path)), Facility)


def check_facility(path: Path | str) -> tuple[Facility, list[FileMistake]]:
    """As `load_facility`, with warnings of what is allowed but probably not meant."""
    document = Document(Path(path))
    facility = validated(document, Facility)
    return facility, document.locate(warnings_for(facility))
