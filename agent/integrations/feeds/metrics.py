"""What the links count. No label comes from a message."""

from itertools import product
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge

Link = Literal["hl7", "dicom", "ris"]
Outcome = Literal["taken", "held", "refused", "failed"]


class FeedMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        messages = Counter(
            "slotwise_link_messages",
            "HL7 messages and DICOM requests that came in, and messages sent to the RIS.",
            ["link", "outcome"],
            registry=registry,
        )
        pairs = product(get_args(Link), get_args(Outcome))
        self._messages = {pair: messages.labels(*pair) for pair in pairs}
        self.ris_backlog = Gauge(
            "slotwise_ris_backlog",
            "Moved starts that the RIS has not acknowledged.",
            ["facility"],
            registry=registry,
        )

    def count(self, link: Link, outcome: Outcome) -> None:
        self._messages[link, outcome].inc()
