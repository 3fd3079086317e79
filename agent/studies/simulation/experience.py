"""What the agent takes from one simulated day into the next."""

from dataclasses import replace
from typing import NamedTuple, Self

from agent.core.state.calibration import Calibration
from agent.core.state.learning import samples
from agent.core.state.learning.learned import Learned
from agent.core.state.limits import DAY
from agent.core.state.model import FloorState


class Experience(NamedTuple):
    """All that a floor's state has learned from the events that it was sent."""

    learned: Learned
    calibration: Calibration

    @classmethod
    def of(cls, state: FloorState) -> Self:
        """Every simulated day has one date, so what was seen is put back by a day.

        Otherwise tomorrow's case of the same name and time would be taken for a correction.
        """
        learned, lengths = state.learned, state.learned.lengths
        for procedure, steps in learned.lengths.steps.items():
            for step, history in steps.items():
                for resource, window in history.windows.items():
                    lengths = lengths.with_window(procedure, step, resource, _a_day_older(window))
        arrivals = replace(learned.punctuality, window=_a_day_older(learned.punctuality.window))
        patients = {key: _a_day_older(window) for key, window in learned.patients.items()}
        older = replace(learned, lengths=lengths, punctuality=arrivals, patients=patients)
        return cls(older, state.calibration)

    def give_to(self, state: FloorState) -> None:
        state.learned, state.calibration = self


def _a_day_older(window: bytes) -> bytes:
    return samples.pack([each._replace(at=each.at - DAY) for each in samples.unpack(window)])
