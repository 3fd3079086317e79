"""The state as bytes, and back.

A snapshot is a header (magic, format version, CRC-32 of the rest) and then sections, each after
its length: the state and the plan as compressed JSON, then each dedup cache's digests.
"""

import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache
from hashlib import sha256

from pydantic import BaseModel, ConfigDict, Field

from agent.core.state.calibration import ArrivalForecast, Calibration
from agent.core.state.dedup import DedupCache, Generation, unpack
from agent.core.state.learning.learned import NOTHING_LEARNED, Learned
from agent.core.state.model import Batch, Case, Draw, FloorState, Outage
from agent.core.state.reconfigure import change_facility
from agent.core.state.records import (
    CaseLog,
    Exposure,
    HeldEvent,
    HoursReport,
    OutageReport,
    PowerReading,
)
from schemas.facility import Facility
from schemas.plan import Plan
from schemas.rejection import Rejection

FORMAT = 2
_MAGIC = b"SLOTWISE"
_HEADER = struct.Struct(">8sHI")
_LENGTH = struct.Struct(">I")
_TIME = struct.Struct(">q")


class SnapshotError(ValueError):
    """The stored state cannot be used, or not with this facility file."""


class FacilityConflict(SnapshotError):
    """The facility file has changed, and cases of the day stand in the way."""


class _Stored(BaseModel):
    """The fields of `FloorState` that are kept as JSON. Those at their default are left out."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    now: int
    cases: dict[str, Case]
    outages: tuple[Outage, ...]
    batches: dict[str, Batch]
    spent: tuple[Draw, ...]
    causes: list[str]
    valid_until: int
    aliases: dict[str, str]
    users: dict[str, tuple[str, ...]]
    last_user: dict[str, str]
    unsourced: dict[str, None]
    outage_reports: dict[str, tuple[OutageReport, ...]]
    hours: tuple[HoursReport, ...] = ()
    patients: dict[str, tuple[str, ...]] = {}
    recalls: dict[str, int]
    exposures: dict[str, Exposure]
    unclaimed_readings: dict[str, tuple[PowerReading, ...]] = {}
    held_events: dict[str, HeldEvent]
    held_readings: dict[str, HeldEvent]
    arrival_forecasts: dict[str, ArrivalForecast] = {}
    case_logs: dict[str, CaseLog] = {}
    morning: int = 0
    calibration: Calibration = Calibration()
    learned: Learned = Field(default_factory=lambda: NOTHING_LEARNED)
    configured_at: int
    file_digest: str
    swept_at: int


def dump(state: FloorState) -> bytes:
    stored = _Stored.model_construct(**{key: getattr(state, key) for key in _Stored.model_fields})
    texts = (
        state.facility.model_dump_json(exclude_none=True),
        stored.model_dump_json(exclude_defaults=True),
        state.plan.to_json() if state.plan else "",
    )
    sections = [zlib.compress(text.encode(), level=1) for text in texts]
    body = _join(sections + [_pack(cache) for cache in _dedup_caches(state)])
    return _HEADER.pack(_MAGIC, FORMAT, zlib.crc32(body)) + body


def resume(facility: Facility, snapshot: bytes | None) -> FloorState:
    """`facility` is the file on disk. It wins only if it changed since it was last loaded."""
    file_digest = _digest(facility)
    if snapshot is None:
        return FloorState(facility, file_digest=file_digest)
    state = load(snapshot)
    if _HEADER.unpack_from(snapshot)[1] == 1:
        _upgrade_objective(state, facility)
    if state.file_digest != file_digest:
        try:
            change_facility(state, facility)
        except Rejection as conflict:
            why = f"the facility file of {facility.id} does not fit the stored state"
            advice = "put back what a case needs, until it is finished or cancelled"
            raise FacilityConflict(f"{why}: {conflict.detail} ({advice})") from None
        state.file_digest, state.valid_until = file_digest, 0
    return state


def _digest(facility: Facility) -> str:
    # Without defaults, so that a release that adds a setting does not look like an edit.
    return sha256(facility.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def _upgrade_objective(state: FloorState, file: Facility) -> None:
    """Format 1 was written when the default objective had no `long_wait`."""
    default = Facility.model_fields["objective"].get_default(call_default_factory=True)
    old_default = default.model_copy(update={"long_wait": 0})
    if file.objective == old_default:
        # A file that spells the old default out has another digest now, though nobody edited it.
        if state.file_digest == _digest(file.model_copy(update={"objective": default})):
            state.file_digest = _digest(file)
    elif file.objective == default and state.facility.objective == old_default:
        state.facility = state.facility.model_copy(update={"objective": default})


def load(snapshot: bytes) -> FloorState:
    if len(snapshot) < _HEADER.size or not snapshot.startswith(_MAGIC):
        raise SnapshotError("the snapshot is damaged: it has no Slotwise header")
    _, version, checksum = _HEADER.unpack_from(snapshot)
    if version > FORMAT:
        why = f"the snapshot has format {version}, and this release reads up to {FORMAT}"
        raise SnapshotError(f"{why}: run the newer release that wrote it")
    body = snapshot[_HEADER.size :]
    if zlib.crc32(body) != checksum:
        raise SnapshotError("the snapshot is damaged: its checksum is wrong")
    try:
        return _read(list(_split(body)))
    except (ValueError, struct.error, zlib.error) as error:
        raise SnapshotError(f"the snapshot is damaged: {error}") from None


def _read(sections: list[bytes]) -> FloorState:
    facility, stored, plan = map(zlib.decompress, sections[:3])
    state = FloorState(
        _facility(facility),
        plan=Plan.model_validate_json(plan) if plan else None,
        **dict(_Stored.model_validate_json(stored)),
    )
    for cache, section in zip(_dedup_caches(state), sections[3:], strict=True):
        _fill(cache, section)
    return state


@lru_cache(maxsize=64)
def _facility(text: bytes) -> Facility:
    """One object for as long as the text is the same, since its exams are worked out for each."""
    return Facility.model_validate_json(text)


def _dedup_caches(state: FloorState) -> tuple[DedupCache, ...]:
    return state.seen, state.seen_readings, state.forgotten


def _pack(cache: DedupCache) -> bytes:
    closed = [_TIME.pack(generation.closed_at) + generation.packed for generation in cache.closed]
    return _join([*closed, _TIME.pack(cache.opened_at) + b"".join(cache.open)])


def _fill(cache: DedupCache, section: bytes) -> None:
    *closed, last = [(_TIME.unpack_from(b)[0], b[_TIME.size :]) for b in _split(section)]
    cache.closed = tuple(Generation(at, packed, frozenset(unpack(packed))) for at, packed in closed)
    cache.opened_at, cache.open = last[0], dict.fromkeys(unpack(last[1]))


def _join(sections: list[bytes]) -> bytes:
    return b"".join(part for section in sections for part in (_LENGTH.pack(len(section)), section))


def _split(data: bytes) -> Iterator[bytes]:
    end = 0
    while end < len(data):
        start = end + _LENGTH.size
        end = start + _LENGTH.unpack_from(data, end)[0]
        yield data[start:end]
