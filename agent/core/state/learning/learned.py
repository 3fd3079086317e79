"""All that a floor has learned, as one immutable record of its state."""

from dataclasses import dataclass, field

from agent.core.state.learning.lengths import Lengths
from agent.core.state.learning.punctuality import Punctuality

PlannedMinutes = dict[str, dict[str, dict[str, float]]]
"""By procedure, step and resource: what stands in for the step's listed `minutes`.

A step that is here has every resource of its first list of alternatives, and `ANYWHERE`.
"""


@dataclass(frozen=True, slots=True)
class Learned:
    """It names no case, so it can be handed to another state of the same facility."""

    lengths: Lengths = field(default_factory=Lengths)
    planned: PlannedMinutes = field(default_factory=dict)
    """Replaced only when a value changes. Steps that are planned as listed are left out."""
    punctuality: Punctuality = field(default_factory=Punctuality)
    patients: dict[str, bytes] = field(default_factory=dict, repr=False)
    """By the digest of a patient key, the patient who was seen longest ago first."""


NOTHING_LEARNED = Learned()
