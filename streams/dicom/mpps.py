"""What a modality performed procedure step (MPPS) says."""

from datetime import datetime
from typing import Literal, NamedTuple

from pydicom.dataset import Dataset
from pydicom.uid import generate_uid

from schemas.rejection import Rejection
from streams.dicom.attributes import exam_id, items, moment, text, uid_digest, zone_of

MAX_EXAMS = 16
_EXAM_IDS = (
    "AccessionNumber",
    "FillerOrderNumberImagingServiceRequest",
    "PlacerOrderNumberImagingServiceRequest",
)
_STATUS = "PerformedProcedureStepStatus"


class MppsCreate(NamedTuple):
    """An N-CREATE: the scanner has started a procedure step."""

    uid: str
    exams: tuple[tuple[str, ...], ...]
    """The ids of each, accession number first. One scan may serve several orders."""
    station: str
    time: datetime | None


class MppsSet(NamedTuple):
    """An N-SET: the scanner has updated or ended a procedure step."""

    uid: str
    outcome: Literal["completed", "aborted"] | None
    """None while it is still in progress."""
    time: datetime | None


def read_n_create(data: Dataset, uid: str | None, calling_ae_title: str) -> MppsCreate:
    if _status(data) not in ("IN PROGRESS", ""):
        raise Rejection("invalid_attribute", "a new step's status must be IN PROGRESS")
    scheduled = items(data, "ScheduledStepAttributesSequence")
    found = {ids[0]: ids for item in scheduled if (ids := _ids(item, data))}
    exams = tuple(found.values()) or tuple(filter(None, [_ids(data, data)]))
    if not exams:
        raise Rejection("no_accession", "(0040,0270) has no accession or order number")
    if len(exams) > MAX_EXAMS:
        raise Rejection("invalid_attribute", f"(0040,0270) names over {MAX_EXAMS} exams")
    time = moment(data, "PerformedProcedureStepStart", zone_of(data))
    if not uid:  # The same request must get the same UID, or a resend would be a second step.
        words = [calling_ae_title, str(exams), str(time), text(data, "PerformedProcedureStepID")]
        uid = generate_uid(entropy_srcs=[uid_digest(*words)]) if time else generate_uid()
    return MppsCreate(str(uid), exams, text(data, "PerformedStationAETitle"), time)


def read_n_set(data: Dataset, uid: str) -> MppsSet:
    time = moment(data, "PerformedProcedureStepEnd", zone_of(data))
    match _status(data):
        case "COMPLETED":
            return MppsSet(uid, "completed", time)
        case "DISCONTINUED":
            return MppsSet(uid, "aborted", time)
        case "IN PROGRESS" | "":
            return MppsSet(uid, None, time)
    raise Rejection("invalid_attribute", "the status is none that MPPS has")


def _status(data: Dataset) -> str:
    return text(data, _STATUS).upper().replace("_", " ")


def _ids(item: Dataset, whole: Dataset) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, (exam_id(item, each, whole) for each in _EXAM_IDS))))
