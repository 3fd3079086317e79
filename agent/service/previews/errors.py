"""Why a preview has no answer."""

from collections.abc import Sequence


class InvalidPreview(Exception):
    """The preview request is at fault. `results` has an entry for each event of a what-if."""

    def __init__(
        self, reason: str, detail: str, results: Sequence[dict[str, str | None]] = ()
    ) -> None:
        super().__init__(reason, detail, results)
        self.reason, self.detail, self.results = reason, detail, results


class PreviewUnavailable(Exception):
    """The preview request may be valid, but it cannot be answered now."""
