"""Examples for holidays, dated hours and pools. Minute 0 is 08:00 on `MONDAY`."""

from agent.core.state.model import Outage
from tests.agent.core.checker.days import SECOND as S
from tests.agent.core.checker.days import at, case, state
from tests.agent.core.checker.examples import ct, moved, scan

SUNDAY, MONDAY, TUESDAY = "2026-03-01", "2026-03-02", "2026-03-03"
MIDNIGHT, DAY = 16 * 60, 24 * 60


def hours(opens, closes, units=None):
    return {"from": opens, "to": closes} | ({"units": units} if units else {})


def on(date, *openings):
    return {"dates": [{"date": date, "open": openings}]}


def floor(resource, *others, outages=(), **settings):
    cases = map(case, ("A", *others))
    return state(ct(resource, max_delay_minutes=3 * DAY, **settings), *cases, outages=outages)


def closures():
    days, nights = {"open": [hours("08:00", "17:00")]}, {"open": [hours("22:00", "10:00")]}
    pool, monday, tuesday = {"shifts": days["open"]}, [MONDAY], [TUESDAY]
    late, later = on(MONDAY, hours("10:00", "19:00")), on(MONDAY, hours("20:00", "01:00"))
    for name, resource, holidays, legal, broken in [
        ("a holiday", days, monday, DAY, 0),
        ("a pool's holiday", pool, monday, DAY, 0),
        ("a holiday cuts the night before", nights, tuesday, MIDNIGHT - 10, MIDNIGHT - 10 + S),
        ("a holiday removes its own night", nights, monday, DAY + 840, DAY),
        ("dated hours on a holiday", days | late, monday, 120, 120 - S),
        ("a dated holiday cuts no night", nights | on(MONDAY), monday, 110, 110 + S),
        ("a dated night runs into a holiday", days | later, tuesday, 1010, 1010 + S),
        ("dated hours replace the weekly", days | late, [], 650, 0),
        ("past dated hours", days | late, [], 650, 650 + S),
        ("closed on a date", days | on(MONDAY), [], DAY, 0),
        ("a night belongs to its first date", nights | on(SUNDAY), [], 840, 0),
        ("otherwise always open", on(TUESDAY), monday, MIDNIGHT - 10, MIDNIGHT - 10 + S),
        ("open again at midnight", on(MONDAY), [], MIDNIGHT, MIDNIGHT - S),
        ("across midnight into dated hours", on(TUESDAY, hours("00:00", "00:05")), [], 955, 956),
        ("no shift", pool | {"overtime_minutes": 5}, [], 535, 535 + S),
    ]:
        yield moved("opening_hours", name, floor(resource, holidays=holidays), legal, broken)


def pools():
    def beside(name, resource, legal, broken, other, **fields):
        """A's scan fits beside B's only while two units are in force."""
        both = floor(resource, "B", **fields)
        return moved("capacity", name, both, legal, broken, scan("B", other))

    pool = {"shifts": [hours("08:00", "10:00"), hours("09:00", "12:00")]}
    yield beside("before the second shift", pool, 60, 60 - S, 55)
    yield beside("after the first shift", pool, 110, 110 + S, 115)
    handover = {"shifts": [hours("08:00", "09:00", 2), hours("09:00", "12:00")]}
    yield beside("one may span a handover", handover, 50, 50 + S, 55)
    late = {"shifts": [hours("08:00", "09:00", 3), hours("09:00", "10:00", 2)]}
    three = floor(late | {"overtime_minutes": 30}, "B", "C")
    rest = scan("B", 120), scan("C", 125)
    yield moved("capacity", "overtime keeps the last units", three, 130, 130 - S, *rest)
    down = (Outage("ct1", at(0), None, 1),)
    yield beside("down from those in force", late, 50, 50 + S, 55, outages=down)
    yield moved("capacity", "the last unit is down", floor(pool, outages=down), 60, 60 - S)
    cover = on(MONDAY, hours("08:00", "12:00", 1), hours("08:00", "08:30", 1))
    yield beside("dated units add up", pool | cover, 20, 20 + S, 25)
    plain = on(MONDAY, hours("08:00", "15:00"), hours("09:30", "14:00"))
    yield beside("dated hours have the weekly units", pool | plain, 110, 110 + S, 115)
    yield beside("and one outside the shifts", pool | plain, 310, 310 - S, 300)


ROSTER_EXAMPLES = [*closures(), *pools()]
