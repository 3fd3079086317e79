"""What a replay cannot know, and what it had to assume about the days that it was given."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

_NAMED = 3

CANNOT_KNOW = [
    "Why the floor paused. In a replay every step starts the moment it can, and nobody takes a "
    "break or does work that the facility file does not list. So part of any gain over `real` is "
    "only that. To see what Slotwise itself adds, compare `agent` with `fifo`; to see what a "
    "change adds, compare it with the same policy unchanged.",
    "How people would have responded. Patients arrive, cancel and stay away as they really did, "
    "and staff work at the same pace, whatever the plan or the queue.",
    "How long a step would have taken elsewhere. One that ran 20% over its listed length runs "
    "20% over on any resource.",
    "What the record leaves out: weights, which cases are one patient's, pins, and what staff "
    "said of overruns. The day's hours and a case's restrictions count as they last stood.",
    "Whether other days would go the same way. A few days prove little.",
]

_SENTENCES = {
    "misfit": "Cases whose procedure, steps or restrictions the facility file no longer has "
    "are in no figure, but the time that they really took stays taken",
    "unknown": "Resources that were used and that the facility file lacks are open to no policy",
    "new": "Resources of the facility file that the record lacks are open to every policy",
    "hours": "Where the recorded hours or capacity differ from the file's, the record counts",
    "silent": "Open cases whose patient never came are given up at closing time",
    "open": "Cases that were not finished that day count as unserved in `real`. A policy may serve "
    "them, at listed lengths, which is no gain if only their reports were missing",
    "left": "Cases called off after the patient came are called off at that time under every "
    "policy, and count as neither served nor unserved",
    "no_arrival": "Patients with no arrival before their first step cannot start sooner than they "
    "really did, which hides what could have been saved",
    "unmeasured": "Steps whose times were filled in, or cannot be believed, take at most their "
    "listed length, in `real` too",
    "failed": "Tries that were aborted, with no failure to blame, are aborted under every policy",
    "early": "Cases that really started sooner than early_start_minutes allows, as no policy may",
    "closed": "Steps that really ran outside their hours and overtime, as no policy's may",
    "crowded": "Steps that really overlapped beyond a resource's capacity, as no policy's may",
    "short_wait": "Steps that really began before their minimum wait was over, as no policy's may",
    "unlisted": "Steps that really ran on a resource that the file does not offer them",
    "weights": "All of a day's patients are dosed, in `real` too, for the one weight that best "
    "explains what its batches lost",
    "no_batch": "Tracers with no batch in the record get made-up deliveries",
    "lengths": "Steps that a changed file lists with other minutes take that much more or less",
}


class Remarks:
    """Collects the instances of each assumption."""

    def __init__(self) -> None:
        self.found: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, what: str, day: date | None = None) -> None:
        self.found[kind][f"{what} on {day}" if day else what] = None

    def sentences(self) -> Iterator[str]:
        for kind, sentence in _SENTENCES.items():
            if names := list(self.found.get(kind, ())):
                more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
                yield f"{sentence}: {', '.join(names[:_NAMED])}{more}."
