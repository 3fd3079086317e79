"""Makes each report in a process of its own, which gives its memory back when it ends."""

import asyncio
import pickle
from typing import Literal, NamedTuple

from agent.integrations.reports.questions import CsvTable, Question
from agent.service.children import start_child, stop_child
from streams.archive import ArchiveOpener

_MAX_ASKED = 10
_TIMEOUT_SECONDS = 120
_NICENESS = 10
"""Behind the repair, and behind previews too."""

Form = Literal["json", "html", "elements"] | CsvTable


class ReportUnavailable(Exception):
    """The question may be good, but it cannot be answered now."""


class ReportRequest(NamedTuple):
    """What a report's process is given."""

    open_archive: ArchiveOpener
    question: Question
    form: Form


class ReportProcesses:
    """Makes one at a time, so that on two cores one is left for repair."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._asked = 0

    async def ask(self, request: ReportRequest) -> bytes:
        """Raises `NoDayRecord` or `ReportUnavailable`."""
        if self._asked >= _MAX_ASKED:
            raise ReportUnavailable(f"{self._asked} other reports are being made; try again soon")
        self._asked += 1
        try:
            async with self._turn, asyncio.timeout(_TIMEOUT_SECONDS):
                answer = await _in_a_child(request)
        except TimeoutError:
            why = f"there was no report within {_TIMEOUT_SECONDS} s; ask for fewer days"
            raise ReportUnavailable(why) from None
        except OSError as error:
            raise ReportUnavailable(f"the report's process failed: {error}") from None
        finally:
            self._asked -= 1
        if isinstance(answer, Exception):
            raise answer
        return answer


async def _in_a_child(request: ReportRequest) -> bytes | Exception:
    process = await start_child("agent.integrations.reports.child_process", _NICENESS)
    try:
        output, _ = await process.communicate(pickle.dumps(request))
    finally:
        if process.returncode is None:
            await stop_child(process)
    if process.returncode:
        return ReportUnavailable(f"the report's process ended with status {process.returncode}")
    answer: bytes | Exception = pickle.loads(output)
    return answer
