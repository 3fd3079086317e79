"""Which header names which column."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from schemas.facility.booking_columns import BookingColumns, Column, spelling
from schemas.mistakes import nearest

WHEN: tuple[Column, ...] = ("appointment", "date", "time")
RESTRICTIONS: tuple[Column, ...] = ("only_resources", "never_resources")
BINDING: tuple[Column, ...] = (*RESTRICTIONS, "finish_by")
"""These are never passed over: what cannot be understood in them refuses the file."""
PRIVATE: tuple[Column, ...] = ("patient_key", "board_note")

# Without spaces and signs. Of several that a file has, the earliest here is read.
_OWN_NAMES: dict[Column, str] = {
    "case": "case caseid caseno casenumber",
    "procedure": "procedure procedureid procedurecode",
    "appointment": "appointment appointmentdatetime appointmentdateandtime appt apptdatetime "
    "datetime",
    "date": "appointmentdate apptdate date",
    "time": "appointmenttime appttime time starttime",
    "priority": "priority",
    "weight_kg": "weightkg weightinkg patientweightkg",
}
# The first release ignored these, so they give way to the names above, and spoil no file that
# has those. None may be a usual name for a patient's name, phone or record number.
_FURTHER_NAMES: dict[Column, str] = {
    "case": "accession accessionnumber accessionno accessionnr accessionnum accessionid "
    "ordernumber orderno orderid",
    "procedure": "examcode studycode exam examination examtype examname study procedurename "
    "cpt cptcode examdescription studydescription proceduredescription",
    "appointment": "scheduleddatetime scheduleddateandtime scheduledstart scheduledfor "
    "examdatetime studydatetime startdatetime scheduled start",
    "date": "scheduleddate scheddate examdate studydate startdate",
    "time": "scheduledtime scheduledstarttime schedtime examtime studytime",
    "priority": "exampriority orderpriority urgency",
    "status": "appointmentstatus apptstatus bookingstatus examstatus casestatus status "
    "studystatus orderstatus",
    "scanner": "scanner bookedscanner bookedresources bookedresource examroom scanroom resource "
    "machine device equipment station stationname aetitle room",
    "duration": " ".join(
        f"{name}{unit}"
        for name in ("scanduration", "duration", "examduration", "apptduration", "examlength")
        for unit in ("", "min", "mins", "minutes", "inminutes")
    )
    + " appointmentduration lengthmin lengthminutes scanminutes minutes mins",
    "only_resources": "onlyresources onlyresource onlyscanners onlyscanner",
    "never_resources": "neverresources neverresource neverscanners neverscanner",
    "step_minutes": "stepminutes",
    "finish_by": "finishby",
    "patient_key": "patientkey",
    "board_note": "boardnote boardnotes",
}
# The words that show that an unread column may be meant for one of these.
_HINTS: dict[Column, str] = {
    "priority": "prio|urgen|^stat$",
    "weight_kg": "weight|kg",
    "status": "cancel",
    "duration": "duration",
    "only_resources": "^only|only$|restrict",
    "never_resources": "^never",
    "finish_by": "deadline",
}
# Suffixes that can be ignored. Others change the meaning: `time (UTC)`, `time (minutes)`.
_IGNORED_SUFFIX = re.compile(
    r"[(\[](optional|required|id or code|local|24 ?h|(?=.*(dd|hh))[dmyhs ./:-]+)[)\]]"
)
MAX_NAME_LENGTH = 60


class ColumnUse(NamedTuple):
    """Which columns of a file were read and which were not, by their headers as written."""

    read: dict[str, str]
    """With the column that each was read as."""
    ignored: list[str]


class Matches(NamedTuple):
    """The columns that one row names."""

    places: dict[Column, list[int]]
    """Each cell that names the column, with the one to read first."""
    certain: set[Column]
    """Those that have one of Slotwise's own names, or one that the facility maps."""


class ColumnNames:
    """The facility's names for columns, then Slotwise's own, then those usual in exports."""

    def __init__(self, mapped: BookingColumns) -> None:
        self._mapped = {spelling(name): column for name, column in mapped.headers.items()}
        self._meanings: dict[str, tuple[int, Column, bool]] = {}
        ranked = [
            *((name, column, True) for name, column in self._mapped.items()),
            *((n, column, True) for column, names in _OWN_NAMES.items() for n in names.split()),
            *((n, c, False) for c, names in _FURTHER_NAMES.items() for n in names.split()),
        ]
        for rank, (name, column, is_certain) in enumerate(ranked):
            if column != "ignore" and self._mapped.get(name, column) == column:
                self._meanings.setdefault(name, (rank, column, is_certain))

    def matches(self, cells: Sequence[str]) -> Matches:
        found, meanings = Matches({}, set()), self._meanings
        names = enumerate(map(self.plain, cells))
        for (_, column, is_certain), place in sorted(
            (meanings[name], place) for place, name in names if name in meanings
        ):
            found.places.setdefault(column, []).append(place)
            if is_certain:
                found.certain.add(column)
        if "appointment" in found.certain or found.certain >= {"date", "time"}:
            for column in set(WHEN) - found.certain:
                found.places.pop(column, None)
        return found

    def plain(self, cell: str) -> str:
        if self._mapped and (name := spelling(cell[:200])) in self._mapped:
            return name
        if not cell or len(cell) > MAX_NAME_LENGTH:
            return ""
        return spelling(_IGNORED_SUFFIX.sub("", unicodedata.normalize("NFKC", cell).casefold()))

    def perhaps_meant(self, cell: str, read: Collection[Column]) -> str | None:
        """The column that an unknown header suggests, if the file does not have it already."""
        name = self.plain(cell)
        if name in self._mapped or name in self._meanings:
            return None
        absent = [column for column in _HINTS if column not in read]
        hinted = (column for column in absent if re.search(_HINTS[column], name))
        return next(hinted, None) or nearest(name, absent, 0.75)
