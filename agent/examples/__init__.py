"""Example facilities, each with a synthetic day of events."""

from enum import StrEnum
from pathlib import Path

_FOLDER = Path(__file__).parent


class Example(StrEnum):
    """A department that `slotwise init` can write."""

    CT = "ct"
    MRI = "mri"
    PET = "pet"
    PROTON = "proton"

    @property
    def facility_file(self) -> Path:
        return _FOLDER / f"{self}.yaml"

    @property
    def day_file(self) -> Path:
        return _FOLDER / f"{self}-day.jsonl"
