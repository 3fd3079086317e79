"""Local dates on the time line."""

from datetime import date, datetime, time, timedelta

from schemas.facility import Facility


def date_of(facility: Facility, instant: int) -> date:
    return datetime.fromtimestamp(instant, facility.zone_info).date()


def span_of(facility: Facility, day: date) -> range:
    """Its seconds, of which a clock change makes more or fewer."""
    midnights = (
        datetime.combine(each, time(), facility.zone_info) for each in (day, day + timedelta(1))
    )
    return range(*(int(midnight.timestamp()) for midnight in midnights))
