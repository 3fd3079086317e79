"""What a file cannot say about itself, and how large it may be."""

from enum import StrEnum
from typing import NamedTuple

MAX_FILE_BYTES = 8 * 2**20
MAX_BOOKINGS = 10_000
MAX_ROWS = 2**20
"""Lines of a CSV file, empty ones too: as many as a sheet of Excel has rows."""
MAX_COLUMNS = 256
"""Later ones are not looked at."""
MAX_CELL_LENGTH = 1_000
"""Of a cell that is read. A workbook can have thousands of cells share one long text."""


class DateOrder(StrEnum):
    """Whether the day or the month comes first in a date such as 02/03/2026."""

    DMY = "dmy"
    MDY = "mdy"


class ReadOptions(NamedTuple):
    """What the user says of a file: its code page, and the order of day and month."""

    encoding: str | None = None
    dates: DateOrder | None = None
