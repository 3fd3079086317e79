"""A file's data as a model."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from schemas.mistakes import mistakes_in
from streams.files.document import Document
from streams.files.errors import FileMistakes

Model = TypeVar("Model", bound=BaseModel)


def validated(document: Document, model: type[Model]) -> Model:
    """Raises `FileMistakes` with all that is wrong."""
    try:
        value = model.model_validate(document.data)
    except ValidationError as error:
        found = document.locate(mistakes_in(error, model))
        raise FileMistakes(document.mistakes + found) from None
    if document.mistakes:
        raise FileMistakes(document.mistakes)
    return value
