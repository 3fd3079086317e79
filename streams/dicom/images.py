"""What an image's header says of SAR, or of the injection. Its pixels are never decoded."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from io import BytesIO
from typing import NamedTuple

from pydicom import uid as uids
from pydicom.dataset import Dataset
from pydicom.filereader import read_dataset

from schemas.rejection import Rejection
from streams.dicom.attributes import (
    exam_id,
    items,
    moment,
    number,
    read_moment,
    text,
    uid_digest,
    zone_of,
)

_MR = (
    uids.MRImageStorage,
    uids.EnhancedMRImageStorage,
    uids.EnhancedMRColorImageStorage,
    uids.LegacyConvertedEnhancedMRImageStorage,
    uids.MRSpectroscopyStorage,
)
_IN_BQ = (uids.PositronEmissionTomographyImageStorage, uids.LegacyConvertedEnhancedPETImageStorage)
_IN_MBQ = (uids.NuclearMedicineImageStorage, uids.EnhancedPETImageStorage)
_PER_FRAME_GROUPS, _PIXELS = 0x5200_9230, 0x5600_0000
_BQ_THRESHOLD = 100_000
"""A dose at or above this is in Bq: no patient is given this many MBq, or fewer Bq."""
_DYNAMIC_LEAD = timedelta(hours=1)
"""A dynamic scan starts before its injection, though not by this much."""
_DAY = timedelta(days=1)


class SeriesSar(NamedTuple):
    """The whole-body specific absorption rate (SAR) of an MR series."""

    w_per_kg: float
    start: datetime | None
    seconds: float | None
    """How long the sequence ran, as the header says or its parameters suggest."""


class Injection(NamedTuple):
    """When a radiopharmaceutical was injected and, if the unit is certain, its activity."""

    time: datetime
    mbq: float | None


class ImageHeader(NamedTuple):
    """The few facts of an image's header that planning uses."""

    series: str
    """A digest of its UID."""
    accession: str
    station: str
    finding: SeriesSar | Injection


def read_image(sop_class: str, encoded: BytesIO, syntax: uids.UID) -> ImageHeader | None:
    """None if it says nothing that a plan could use."""
    if sop_class not in (*_MR, *_IN_BQ, *_IN_MBQ):
        return None
    data = _header(encoded, syntax, _PER_FRAME_GROUPS)
    finding: SeriesSar | Injection | None
    if sop_class not in _MR:
        finding = _injection(data, in_bq=sop_class in _IN_BQ)
    elif (finding := _series_sar(data)) is None and sop_class != uids.MRImageStorage:
        finding = _series_sar(_header(encoded, syntax, _PIXELS))  # Slow, so only when it must be.
    if finding is None:
        return None
    if not (series := text(data, "SeriesInstanceUID")):
        raise Rejection("missing_attribute", "SeriesInstanceUID is missing")
    requests = (data, *items(data, "RequestAttributesSequence"))
    accession = next(
        filter(None, (exam_id(each, "AccessionNumber", data) for each in requests)), ""
    )
    station = text(data, "PerformedStationAETitle") or text(data, "StationName")
    return ImageHeader(uid_digest(series), accession, station, finding)


def _header(encoded: BytesIO, syntax: uids.UID, before: int) -> Dataset:
    encoded.seek(0)
    return read_dataset(
        encoded,
        syntax.is_implicit_VR,
        syntax.is_little_endian,
        stop_when=lambda tag, *_: tag >= before,
    )


def _acquisition_time(data: Dataset) -> datetime | None:
    zone = zone_of(data)
    if stamp := text(data, "AcquisitionDateTime"):
        return read_moment(stamp, "AcquisitionDateTime", zone)
    day = text(data, "AcquisitionDate") or text(data, "SeriesDate") or text(data, "StudyDate")
    for keyword in ("AcquisitionTime", "SeriesTime", "ContentTime"):
        own_day = text(data, keyword.replace("Time", "Date")) or day
        if own_day and (clock := text(data, keyword)):
            return read_moment(own_day.replace(".", "") + clock, keyword, zone)
    return None


def _series_sar(data: Dataset) -> SeriesSar | None:
    w_per_kg = max(filter(None, _whole_body_values(data)), default=None) or number(data, "SAR")
    if w_per_kg is None:
        return None
    return SeriesSar(
        w_per_kg,
        _acquisition_time(data),
        number(data, "AcquisitionDuration") or _estimated_seconds(data),
    )


def _whole_body_values(data: Dataset) -> Iterator[float | None]:
    groups = (
        *items(data, "SharedFunctionalGroupsSequence"),
        *items(data, "PerFrameFunctionalGroupsSequence"),
    )
    timings = (t for group in groups for t in items(group, "MRTimingAndRelatedParametersSequence"))
    for holder in (data, *timings):
        for pair in items(holder, "SpecificAbsorptionRateSequence"):
            if text(pair, "SpecificAbsorptionRateDefinition") == "IEC_WHOLE_BODY":
                yield number(pair, "SpecificAbsorptionRateValue")


def _estimated_seconds(data: Dataset) -> float | None:
    """The textbook scan time. That of a 3D scan needs more than one image gives."""
    if text(data, "MRAcquisitionType") == "3D":
        return None
    with suppress(Rejection):
        repetition_ms = number(data, "RepetitionTime")
        lines = number(data, "NumberOfPhaseEncodingSteps")
        if repetition_ms and lines:
            shots = math.ceil(lines / max(1, number(data, "EchoTrainLength") or 1))
            repeats = ("NumberOfAverages", "NumberOfTemporalPositions")
            return repetition_ms / 1000 * shots * math.prod(number(data, n) or 1 for n in repeats)
    return None


def _injection(data: Dataset, in_bq: bool) -> Injection | None:
    radiopharmaceutical = next(iter(items(data, "RadiopharmaceuticalInformationSequence")), None)
    if radiopharmaceutical is None or (time := _injection_time(radiopharmaceutical, data)) is None:
        return None
    dose = number(radiopharmaceutical, "RadionuclideTotalDose")
    if dose is not None and dose >= _BQ_THRESHOLD:
        return Injection(time, dose / 1e6)
    return Injection(time, None if in_bq else dose)  # In a PET header it could be MBq or mCi.


def _injection_time(radiopharmaceutical: Dataset, data: Dataset) -> datetime | None:
    zone = zone_of(data)
    scanned = _acquisition_time(data) or moment(data, "Study", zone)
    if stamp := text(radiopharmaceutical, "RadiopharmaceuticalStartDateTime"):
        time = read_moment(stamp, "RadiopharmaceuticalStartDateTime", zone)
        # Some scanners fill in the day of the scan, even when midnight came between.
        return time - _DAY if scanned and _lead(time, scanned) > _DYNAMIC_LEAD else time
    if not (clock := text(radiopharmaceutical, "RadiopharmaceuticalStartTime")):
        return None
    if scanned is None:
        raise Rejection("missing_attribute", "no date of the scan goes with the injection's time")
    time = read_moment(f"{scanned:%Y%m%d}{clock}", "RadiopharmaceuticalStartTime", scanned.tzinfo)
    days = (time + _DAY, time, time - _DAY)
    return next(each for each in days if _lead(each, scanned) <= _DYNAMIC_LEAD)


def _lead(injected: datetime, scanned: datetime) -> timedelta:
    if injected.tzinfo and scanned.tzinfo:
        return injected - scanned
    return injected.replace(tzinfo=None) - scanned.replace(tzinfo=None)
