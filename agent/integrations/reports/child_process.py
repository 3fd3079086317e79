"""A report's process: answers the one request on standard input, and ends."""

import logging
import os
import pickle
import sys
from contextlib import suppress
from typing import BinaryIO

from agent.integrations.reports.processes import ReportRequest, ReportUnavailable
from agent.integrations.reports.questions import CsvTable
from agent.integrations.reports.reporter import Reporter
from streams.archive import NoDayRecord

log = logging.getLogger(__name__)


def _answer(request: ReportRequest) -> bytes:
    with request.open_archive() as archive:
        reporter = Reporter(archive, request.question)
    if isinstance(request.form, CsvTable):
        return reporter.csv(request.form)
    forms = {"json": reporter.json, "html": reporter.html, "elements": reporter.elements}
    return forms[request.form]()


def _answer_or_error(request: ReportRequest) -> bytes | Exception:
    try:
        return _answer(request)
    except NoDayRecord as error:
        return error
    except Exception:
        log.exception("a report failed")
        return ReportUnavailable("Slotwise could not make this report; see its log")


def main(answers: BinaryIO) -> None:
    with suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):  # The service was killed.
        pickle.dump(_answer_or_error(pickle.load(sys.stdin.buffer)), answers)
        answers.flush()
    os._exit(0)  # Freeing a year's objects one by one would only keep the caller waiting.
