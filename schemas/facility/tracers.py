"""Radioactive tracers."""

from schemas.section import Section
from schemas.values import Id, NonNegative, Positive

# ICRP Publication 107.
HALF_LIFE_MINUTES = {
    "F-18": 109.77,
    "Ga-68": 67.71,
    "C-11": 20.39,
    "N-13": 9.965,
    "Rb-82": 1.273,
    "Tc-99m": 6.015 * 60,
    "Cu-64": 12.700 * 60,
    "I-123": 13.27 * 60,
    "Zr-89": 78.41 * 60,
}


class Tracer(Section):
    """A radioactive tracer, which decays with the half-life of its nuclide."""

    id: Id
    nuclide: Id | None = None
    half_life_minutes: Positive | None = None
    """For a nuclide that Slotwise does not know."""
    cost: NonNegative = 1
    """Per calibrated MBq drawn."""

    @property
    def half_life_seconds(self) -> float:
        return 60 * (self.half_life_minutes or HALF_LIFE_MINUTES[self.nuclide or ""])
