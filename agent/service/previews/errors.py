from collections.abc import Sequence


class Unanswerable(Exception):
    """The question is at fault. `results` has an entry for each event of a what-if."""

    def __init__(
        self, reason: str, detail: str, results: Sequence[dict[str, str | None]] = ()
    ) -> None:
        super().__init__(reason, detail, results)
        self.reason, self.detail, self.results = reason, detail, results


class Unavailable(Exception):
    """The question may be fine, but it cannot be answered now."""
