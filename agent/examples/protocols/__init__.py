"""Synthetic MRI protocols at 3 T."""

from enum import StrEnum
from pathlib import Path


class ExampleProtocol(StrEnum):
    """A protocol that `slotwise interleave --example` can print."""

    BRAIN = "brain"
    SPINE = "spine"
    KNEE = "knee"
    ABDOMEN = "abdomen"

    @property
    def file(self) -> Path:
        return Path(__file__).with_name(f"{self}.yaml")
