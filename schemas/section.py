"""The base of every part of a file that people write."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A mapping in which an unknown key is a mistake."""

    model_config = ConfigDict(
        extra="forbid", serialize_by_alias=True, use_attribute_docstrings=True
    )
