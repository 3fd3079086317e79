"""A day as it unfolds on a floor: it reports events, and starts what is asked if it can."""

import heapq
import math
from collections import Counter
from itertools import count

from agent.studies.simulation.booked_day import News
from agent.studies.simulation.day import Course, Day
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.records import NEVER, Run, Start
from schemas.events import Event

_SAR_WINDOW = 360
_OVERRUN_WORTH_REPORTING = 300


class World:
    def __init__(self, day: Day) -> None:
        self.diary = day.diary
        self.floor = SimulatedFloor(day.facility, day.diary.known_at, day.diary.ends)
        self._day = day
        self._agenda: list[tuple[int, bool, int, News]] = []
        self._order, self._ids = count(), count(1)
        self._attempts: Counter[tuple[str, str]] = Counter()
        for news in day.news():
            self._expect(news)

    def next_time(self, next_look: int) -> int:
        """Of the next news or the policy's `next_look`. `NEVER` once the day is over."""
        news = self._agenda[0][0] if self._agenda else NEVER
        return min(news, next_look if next_look <= self.diary.ends else NEVER)

    def advance(self, now: int) -> list[Event]:
        """What happens by itself at this time, which is no later than `next_time`."""
        self.floor.now, events = now, []
        while self._agenda and self._agenda[0][0] <= now:
            news = heapq.heappop(self._agenda)[-1]
            events.append(self._happen(news))
            if news.type == "resource.down":
                events += map(self._abort, self.floor.running_on(news.fields["resource"]))
        return events

    def tick(self) -> Event:
        return self._report(News(self.floor.now, "clock.tick", {}))

    def start(self, start: Start) -> Event | None:
        """None if the floor cannot do that now, whoever asks."""
        now = self.floor.now
        if now > self.diary.ends or self.floor.earliest(start) > now:
            return None
        run, key = self.floor.begin(start), (start.case, start.step.id)
        self._attempts[key] += 1
        self._expect_course(run, self._day.course(*key, self._attempts[key]))
        held = [*start.held.values()]
        used = {"resources": start.resources or None, "held": held or None, "batch": start.batch}
        return self._report(News(now, "step.started", _about(run) | used))

    def _expect_course(self, run: Run, course: Course) -> None:
        seconds = max(1, round((run.end - run.start) * course.pace))
        pause = self._expect_sar(run, min(seconds, run.end - run.start), course.heat)
        expected, end = run.end + pause, run.start + seconds + pause
        if end - expected >= _OVERRUN_WORTH_REPORTING:
            guess = {
                "expected_end": expected + 60 * math.ceil((end - expected) * course.guess / 60)
            }
            self._expect(News(expected, "step.delayed", _about(run) | guess))
        self._expect(News(end, "step.completed", _about(run)))

    def _expect_sar(self, run: Run, seconds: int, heat: float) -> int:
        """A reading in mid-exam. Returns the pause that the scanner's interlock will impose."""
        if run.choice.step.protocol:
            return 0  # Its scans are taken to heat as predicted, which is within the limits.
        for name in run.choice.resources:
            if (sar := self.floor.facility.resources_by_id[name].sar) and seconds > _SAR_WINDOW:
                level = round(heat * sar.limit("whole_body"), 2)
                reading = {"resource": name, "w_per_kg": level, "seconds": _SAR_WINDOW}
                at = run.start + max(_SAR_WINDOW, seconds // 2)
                self._expect(News(at, "sar.reading", _about(run) | reading))
                return max(0, math.ceil(_SAR_WINDOW * (1 - 1 / heat)))
        return 0

    def _expect(self, news: News) -> None:
        # A step that ends just as its resource fails is complete, so failures come last.
        entry = news.time, news.type == "resource.down", next(self._order), news
        heapq.heappush(self._agenda, entry)

    def _abort(self, run: Run) -> Event:
        about = _about(run).items()
        self._agenda = sorted(e for e in self._agenda if not about <= e[-1].fields.items())
        return self._happen(News(self.floor.now, "step.aborted", _about(run)))

    def _happen(self, news: News) -> Event:
        self.floor.note(news)
        return self._report(news)

    def _report(self, news: News) -> Event:
        facility = self.floor.facility
        return news.as_event(facility, f"sim-{next(self._ids)}")


def _about(run: Run) -> dict[str, object]:
    return {"case": run.choice.case, "step": run.choice.step.id}
