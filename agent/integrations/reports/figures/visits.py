"""How the visits ended, and how long their patients waited."""

import heapq
import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, tzinfo
from typing import NamedTuple, TypeVar

from agent.integrations.reports.figures.numbers import mean, percent, quantile
from schemas.days import DelayCause, Outcome, RecordedCase
from schemas.reports import LongDelay, VisitFigures
from schemas.values import Priority

DELAY_BIN, LAST_DELAY_BIN = 5, 65
_LONGEST = 5

_Key = TypeVar("_Key", str, int, date, Priority)


class Visit(NamedTuple):
    """What the figures need of one case, so that a year of them takes little memory."""

    case: str
    date: date
    appointment: datetime
    procedure: str
    priority: Priority
    outcome: Outcome
    came: bool
    delay: float | None
    is_long_wait: bool
    causes: dict[DelayCause, float]
    past_windows: list[float]
    aborted: int


def visit_of(case: RecordedCase, day: date, zone: tzinfo | None, long_wait: float) -> Visit:
    delay = case.delay_minutes
    return Visit(
        case.case,
        day,
        case.appointment.astimezone(zone) if zone else case.appointment,
        case.procedure,
        case.priority,
        case.outcome,
        bool(case.arrived or case.steps),
        delay,
        delay is not None and delay > long_wait,
        case.delay_causes,
        [step.minutes_past_window for step in case.steps if step.minutes_past_window],
        len(case.aborted),
    )


def visit_figures(visits: Sequence[Visit], on_time_minutes: int) -> VisitFigures:
    outcomes = Counter([visit.outcome for visit in visits])
    delays = sorted([visit.delay for visit in visits if visit.delay is not None])
    unseen = [visit for visit in visits if visit.delay is None]
    left_unseen = sum(v.came and v.outcome in ("cancelled", "no_show") for v in unseen)
    never_came = sum(not v.came and v.outcome in ("cancelled", "open") for v in unseen)
    past_windows = [minutes for visit in visits for minutes in visit.past_windows]
    on_time = bisect_right(delays, on_time_minutes)
    return VisitFigures(
        visits=len(visits),
        done=outcomes["done"],
        cancelled=outcomes["cancelled"],
        no_shows=outcomes["no_show"],
        open=outcomes["open"],
        no_show_percent=percent(outcomes["no_show"], len(visits) - never_came),
        left_unseen=left_unseen,
        seen=len(delays),
        on_time=on_time,
        on_time_percent=percent(on_time, len(delays)),
        mean_delay_minutes=mean(delays),
        median_delay_minutes=quantile(delays, 0.5),
        p90_delay_minutes=quantile(delays, 0.9),
        longest_delay_minutes=quantile(delays, 1),
        long_waits=sum([visit.is_long_wait for visit in visits]),
        delay_causes=_causes(visits),
        missed_windows=len(past_windows),
        minutes_past_windows=round(sum(past_windows), 1),
        aborted_steps=sum([visit.aborted for visit in visits]),
    )


def figures_by(
    key: Callable[[Visit], _Key], visits: Iterable[Visit], on_time_minutes: int
) -> dict[_Key, VisitFigures]:
    groups = defaultdict(list)
    for visit in visits:
        groups[key(visit)].append(visit)
    return {name: visit_figures(groups[name], on_time_minutes) for name in sorted(groups)}


def delay_counts(visits: Iterable[Visit]) -> dict[int, int]:
    counts = Counter([math.ceil(v.delay / DELAY_BIN) for v in visits if v.delay is not None])
    bins = dict.fromkeys(range(0, LAST_DELAY_BIN + 1, DELAY_BIN), 0)
    for place, count in counts.items():
        bins[min(place * DELAY_BIN, LAST_DELAY_BIN)] += count
    return bins


def longest_delays(visits: Iterable[Visit], on_time_minutes: int) -> tuple[LongDelay, ...]:
    late = (visit for visit in visits if visit.delay and visit.delay > on_time_minutes)
    return tuple(
        LongDelay(
            case=visit.case,
            procedure=visit.procedure,
            appointment=visit.appointment,
            delay_minutes=visit.delay or 0,
            main_cause=next(iter(_causes([visit])), "unexplained"),
        )
        for visit in heapq.nlargest(_LONGEST, late, key=lambda visit: visit.delay or 0)
    )


def _causes(visits: Iterable[Visit]) -> dict[DelayCause, float]:
    totals: defaultdict[DelayCause, float] = defaultdict(float)
    for visit in visits:
        if visit.causes:
            for cause, minutes in visit.causes.items():
                totals[cause] += minutes
        elif visit.delay:
            totals["unexplained"] += visit.delay
    largest_first = sorted(totals.items(), key=lambda each: (-each[1], each[0]))
    return {cause: round(minutes, 1) for cause, minutes in largest_first}
