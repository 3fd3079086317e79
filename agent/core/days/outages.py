"""All the outages that a resource has had. The live state keeps only those that still matter."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.core.state.records import OutageReport


class PastOutage(NamedTuple):
    """One outage, however often its end was put off."""

    start: int
    end: int | None
    units: int | None
    first_report: OutageReport

    def covers(self, instant: int) -> bool:
        return self.start <= instant and (self.end is None or instant < self.end)


def outages_from(reports: Sequence[OutageReport]) -> list[PastOutage]:
    """A report with a `from` corrects its outage. One without holds from its own time on."""
    over: list[PastOutage] = []
    latest: dict[str | int | None, PastOutage] = {}
    for report in reports:
        if not report.down:
            for key, outage in latest.items():
                meant = key == report.outage if report.outage else outage.start <= report.time
                if meant and (outage.end is None or outage.end > report.time):
                    latest[key] = outage._replace(end=report.time)
            continue
        key = report.outage or report.start
        new = PastOutage(report.start or report.time, report.end, report.units, report)
        if old := latest.get(key):
            until = min(old.end or report.time, report.time)
            if report.start is not None and (until == report.time or report.start < until):
                new = new._replace(first_report=old.first_report)
            elif until == report.time and old.units == new.units:
                new = old._replace(start=min(old.start, until), end=new.end)
            else:
                over.append(old._replace(end=until))
        latest[key] = new
    return [each for each in (*over, *latest.values()) if each.end is None or each.start < each.end]
