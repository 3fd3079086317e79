"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial

# Where Excel expects semicolons or tabs, it begins a new cell at each, whatever the quotes say.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def spreadsheet_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """With a byte-order mark, without which Excel does not take it for UTF-8.

    No text can pass for a formula. A number is left as it is, and None is an empty cell.
    """
    text, defused = io.StringIO(), cache(partial(_FORMULA.sub, "'"))
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in rows:
        cells = map(row.get, columns)
        writer.writerow([defused(cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue().encode("utf-8-sig")
