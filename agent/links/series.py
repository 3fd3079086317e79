"""The images of a series, summed up as one SAR reading."""

from dataclasses import dataclass

from streams.dicom.images import Heat

USUAL_SECONDS = 180
"""Of a clinical sequence, for a series whose headers give no clue."""
_SLICES_SECONDS = 10
"""Starts that lie closer than this are the slices of one acquisition, and do not time it."""
_LONGEST_SECONDS = 2 * 3600


@dataclass(slots=True)
class Series:
    """The same few numbers, however many images come."""

    facility: str
    resource: str
    id: str
    case: str
    heard_at: float = 0
    w_per_kg: float = 0
    first: int = 0
    last: int = 0
    """The earliest and latest start of an acquisition, or 0."""
    stated: float | None = None
    estimate: float | None = None

    def add(self, heat: Heat, start: int | None) -> None:
        self.w_per_kg = max(self.w_per_kg, heat.w_per_kg)
        self.stated, self.estimate = self.stated or heat.seconds, self.estimate or heat.estimate
        if start is not None:
            self.first, self.last = min(start, self.first or start), max(start, self.last)

    @property
    def seconds(self) -> int:
        span = self.last - self.first
        if self.stated:
            seconds = self.stated
        elif self.estimate:
            seconds = span + self.estimate
        else:
            seconds = span if span >= _SLICES_SECONDS else USUAL_SECONDS
        return max(1, round(min(seconds, _LONGEST_SECONDS)))

    @property
    def end(self) -> int | None:
        return self.first + self.seconds if self.first else None
