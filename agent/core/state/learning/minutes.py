"""Which lengths to believe, and how to write one. Light to import, since reports use it too."""

LEAST_SECONDS = 6
_LEAST_RATIO, _MOST_RATIO, _LONG_OVERRUN = 0.1, 5, 30 * 60


def believable(seconds: float, listed: float) -> bool:
    """Else Start and Finish were clicked together, or Finish hours late."""
    return _LEAST_RATIO * listed <= seconds <= max(_MOST_RATIO * listed, listed + _LONG_OVERRUN)


def rounded_minutes(seconds: float) -> float:
    """Whole ones from 15 up, halves from 5, and tenths below that."""
    unit = 60 if seconds >= 900 else 30 if seconds >= 300 else LEAST_SECONDS
    return max(1, round(seconds / unit)) * unit / 60
