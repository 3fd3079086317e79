"""How the visits ended, and how long their patients waited."""

import heapq
import math
from array import array
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from itertools import chain
from operator import attrgetter
from typing import NamedTuple, TypeVar

from agent.integrations.reports.figures.numbers import mean, percent, quantile
from schemas.days import DayRecord, DelayCause, RecordedCase
from schemas.reports import LongDelay, VisitFigures
from schemas.values import Priority

DELAY_BIN, LAST_DELAY_BIN = 5, 65
_LONGEST = 5

_Key = TypeVar("_Key", str, int, Priority)


class Group(NamedTuple):
    """The finest group that a report tells apart, other than by date."""

    procedure: str
    priority: Priority
    hour: int


class _Tally:
    """Of some visits. The cases themselves are not kept, since a year has many."""

    def __init__(self) -> None:
        self.counts: defaultdict[str, float] = defaultdict(float)
        self.causes: defaultdict[DelayCause, float] = defaultdict(float)
        self.delays = array("d")

    def add(self, case: RecordedCase, long_wait: float) -> None:
        counts, outcome, delay = self.counts, case.outcome, case.delay_minutes
        counts[outcome] += 1
        if delay is not None:
            self.delays.append(delay)
            counts["long_waits"] += delay > long_wait
            for cause, minutes in _causes_of(case).items():
                self.causes[cause] += minutes
        elif case.arrived or case.steps:
            counts["left_unseen"] += outcome in ("cancelled", "no_show")
        else:
            counts["not_due"] += outcome in ("cancelled", "open")
        for step in case.steps:
            if step.minutes_past_window:
                counts["missed_windows"] += 1
                counts["minutes_past_windows"] += step.minutes_past_window
        if case.aborted:
            counts["aborted_steps"] += len(case.aborted)


class Visits:
    """Collects the visits by date and by group."""

    def __init__(self, on_time_minutes: int) -> None:
        self._on_time = on_time_minutes
        self._dates: defaultdict[date, _Tally] = defaultdict(_Tally)
        self._groups: defaultdict[tuple[str, Priority, int], _Tally] = defaultdict(_Tally)
        self._longest: list[LongDelay] = []

    def add(self, day: DayRecord) -> None:
        long_wait = day.floor.long_wait_minutes if day.floor else math.inf
        of_date = self._dates[day.date]
        for case in day.cases:
            of_date.add(case, long_wait)
            self._groups[case.procedure, case.priority, case.appointment.hour].add(case, long_wait)
        least = self._longest[-1].delay_minutes if len(self._longest) == _LONGEST else self._on_time
        longer = (_long_delay(case) for case in day.cases if (case.delay_minutes or 0) > least)
        candidates = [*self._longest, *longer]
        self._longest = heapq.nlargest(_LONGEST, candidates, key=attrgetter("delay_minutes"))

    def totals(self) -> VisitFigures:
        return self._figures(self._dates.values())

    def on(self, day: date) -> VisitFigures:
        return self._figures([self._dates[day]])

    def by(self, key: Callable[[Group], _Key]) -> dict[_Key, VisitFigures]:
        tallies = defaultdict(list)
        for group, tally in self._groups.items():
            tallies[key(Group(*group))].append(tally)
        return {name: self._figures(tallies[name]) for name in sorted(tallies)}

    def delay_counts(self) -> dict[int, int]:
        delays = chain.from_iterable(tally.delays for tally in self._dates.values())
        bins = dict.fromkeys(range(0, LAST_DELAY_BIN + 1, DELAY_BIN), 0)
        for delay, count in Counter(delays).items():
            bins[min(math.ceil(delay / DELAY_BIN) * DELAY_BIN, LAST_DELAY_BIN)] += count
        return bins

    def longest_delays(self) -> tuple[LongDelay, ...]:
        return tuple(self._longest)

    def _figures(self, tallies: Iterable[_Tally]) -> VisitFigures:
        whole = _Tally()
        for tally in tallies:
            whole.delays += tally.delays
            for name, count in tally.counts.items():
                whole.counts[name] += count
            for cause, minutes in tally.causes.items():
                whole.causes[cause] += minutes
        counts = Counter({name: int(count) for name, count in whole.counts.items()})
        visits = sum(counts[outcome] for outcome in ("done", "cancelled", "no_show", "open"))
        delays = sorted(whole.delays)
        on_time = bisect_right(delays, self._on_time)
        causes = sorted(whole.causes.items(), key=lambda each: (-each[1], each[0]))
        return VisitFigures(
            visits=visits,
            done=counts["done"],
            cancelled=counts["cancelled"],
            no_shows=counts["no_show"],
            open=counts["open"],
            no_show_percent=percent(counts["no_show"], visits - counts["not_due"]),
            left_unseen=counts["left_unseen"],
            seen=len(delays),
            on_time=on_time,
            on_time_percent=percent(on_time, len(delays)),
            mean_delay_minutes=mean(delays),
            median_delay_minutes=quantile(delays, 0.5),
            p90_delay_minutes=quantile(delays, 0.9),
            longest_delay_minutes=quantile(delays, 1),
            long_waits=counts["long_waits"],
            delay_causes={cause: round(minutes, 1) for cause, minutes in causes},
            missed_windows=counts["missed_windows"],
            minutes_past_windows=round(whole.counts["minutes_past_windows"], 1),
            aborted_steps=counts["aborted_steps"],
        )


def _causes_of(case: RecordedCase) -> Mapping[DelayCause, float]:
    return case.delay_causes or ({"unexplained": case.delay_minutes} if case.delay_minutes else {})


def _long_delay(case: RecordedCase) -> LongDelay:
    causes = _causes_of(case)
    return LongDelay(
        case=case.case,
        procedure=case.procedure,
        appointment=case.appointment,
        delay_minutes=case.delay_minutes or 0,
        main_cause=max(causes, key=causes.__getitem__),
    )
