"""Why an event was not taken in, and the record that is stored of it."""

from pydantic import AwareDatetime, BaseModel, ConfigDict


class Rejection(Exception):
    """An event is refused. `reason` is a short code for programs; `detail` is for a person."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(f"{reason}: {detail}")
        self.reason = reason
        self.detail = detail


class DeadLetter(BaseModel):
    """A rejected record, stored with the reason so that it can be corrected and sent again."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    reason: str
    detail: str
    origin: str
    """Where it came from: a topic, partition and offset, a route, or a file and line."""
    time: AwareDatetime
    payload: str | None
    """The record as it came, less any fields that no event has. Null for a null record."""
