"""The DIMSE status with which each outcome is answered."""

from typing import Literal

from pydicom.dataset import Dataset

from schemas.rejection import Rejection

DimseService = Literal["create", "set", "store"]

_PROCESSING_FAILURE, _CANNOT_UNDERSTAND = 0x0110, 0xC000
_MPPS = {
    "held": 0x0116,  # A warning, since after a failure the scanner would not report the end.
    "invalid_attribute": 0x0106,
    "unknown_instance": 0x0112,
    "no_accession": 0x0120,
    "unavailable": 0x0213,
}
_STORE = {"held": 0xB007, "unavailable": 0xA700}
_MAX_COMMENT_LENGTH = 64


def status_of(service: DimseService, outcome: Rejection | None) -> Dataset:
    status = Dataset()
    if outcome is None:
        status.Status = 0
        return status
    if service == "store":
        status.Status = _STORE.get(outcome.reason, _CANNOT_UNDERSTAND)
    else:
        status.Status = _MPPS.get(outcome.reason, _PROCESSING_FAILURE)
    comment = outcome.detail.encode("ascii", errors="replace").decode().replace("\\", "/")
    status.ErrorComment = comment[:_MAX_COMMENT_LENGTH]
    return status
