"""Answers one question in any form. The command and the routes both come here."""

import gc
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cached_property

from agent.core.days.reading import ALL_KINDS, KINDS_WITHOUT_HISTORY, dates_to_read, read_days
from agent.integrations.reports.cases import day_json, day_report
from agent.integrations.reports.csv_tables import figures_csv, record_csv
from agent.integrations.reports.figures.report import report_of
from agent.integrations.reports.page.document import as_html, page_of
from agent.integrations.reports.questions import CsvTable, Question
from agent.integrations.reports.summary import as_text
from schemas.days import DayRecord
from schemas.reports import DayReport, Report
from streams.archive import Archive

_DAY = timedelta(days=1)


class Reporter:
    """Reads the store at once, and needs it no longer. Raises `NoDayRecord`."""

    def __init__(self, archive: Archive, question: Question) -> None:
        self._question, self._period = question, question.period
        # A visit of the day before may run on past midnight, and one of the next may come early.
        self._around = self._period.first - _DAY, self._period.last + _DAY
        kinds = ALL_KINDS if self._period.days == 1 else KINDS_WITHOUT_HISTORY
        with _without_collecting():
            dates = dates_to_read(*self._around)
            self._entries = list(archive.day_entries(question.facility, *dates, kinds))

    @cached_property
    def report(self) -> Report:
        """A `DayReport` if the period is one day."""
        with _without_collecting():
            report = report_of(self._question, self._days(*self._around), time.time())
        if self._period.days > 1:
            return report
        nothing = DayRecord(facility=report.facility, date=report.first)
        return day_report(report, next(self._days(report.first, report.last), nothing))

    def json(self) -> bytes:
        if isinstance(self.report, DayReport):
            return day_json(self.report, for_operator=self._question.for_operator).encode()
        return self.report.model_dump_json().encode()

    def csv(self, table: CsvTable) -> bytes:
        if table not in (CsvTable.CASES, CsvTable.STEPS):
            return figures_csv(table, self.report)
        with _without_collecting():
            return record_csv(table, self._days(self._period.first, self._period.last))

    def html(self) -> bytes:
        return as_html(self.report).encode()

    def elements(self) -> bytes:
        """The page's content as JSON, for the board, which builds no page from HTML."""
        return json.dumps(page_of(self.report)).encode()

    def record(self) -> bytes:
        """The days as they are stored, for a replay elsewhere. It does not say who did what."""
        days = self._days(self._period.first, self._period.last)
        texts = (day.model_dump_json(exclude={"histories"}) for day in days)
        return f'{{"days":[{",".join(texts)}]}}\n'.encode()

    def text(self) -> str:
        return as_text(self.report)

    def _days(self, first: date, last: date) -> Iterator[DayRecord]:
        return read_days(self._question.facility, first, last, self._entries)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A year is a million objects with no cycles. Looking for some would take half of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
