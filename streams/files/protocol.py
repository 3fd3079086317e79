"""Reading an MRI protocol that has a file to itself."""

from pathlib import Path

from pydantic import ValidationError

from schemas.facility import Sar
from schemas.mistakes import mistakes_in
from schemas.protocol import Protocol, impossibilities
from streams.files.document import Document
from streams.files.errors import FileMistakes


def load_protocol(path: Path | str, sar: Sar | None = None) -> Protocol:
    """Raises `FileMistakes` with all that is wrong, and all that `sar` makes impossible."""
    document = Document(Path(path))
    if isinstance(document.data, dict) and "procedures" in document.data:
        cause = "this is a facility; copy a step's protocol into a file of its own"
        raise FileMistakes.one(document.name, cause)
    try:
        protocol = Protocol.model_validate(document.data)
    except ValidationError as error:
        found = mistakes_in(error, Protocol)
    else:
        found = list(impossibilities(protocol, sar)) if sar else []
    if mistakes := document.mistakes + document.locate(found):
        raise FileMistakes(mistakes)
    return protocol
