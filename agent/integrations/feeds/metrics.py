"""The feeds' Prometheus metrics. No label value comes from a message."""

from itertools import product
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge

FeedName = Literal["hl7", "dicom", "ris"]
FeedOutcome = Literal["taken", "held", "refused", "failed"]


class FeedMetrics:
    """Counts messages by feed and outcome, and reschedules that the RIS has yet to accept."""

    def __init__(self, registry: CollectorRegistry) -> None:
        messages = Counter(
            "slotwise_link_messages",
            "HL7 messages and DICOM requests that came in, and messages sent to the RIS.",
            ["link", "outcome"],
            registry=registry,
        )
        pairs = product(get_args(FeedName), get_args(FeedOutcome))
        self._messages = {pair: messages.labels(*pair) for pair in pairs}
        self.ris_backlog = Gauge(
            "slotwise_ris_backlog",
            "Moved starts that the RIS has not acknowledged.",
            ["facility"],
            registry=registry,
        )

    def count(self, feed: FeedName, outcome: FeedOutcome) -> None:
        self._messages[feed, outcome].inc()
