"""Whatever a release let a program import from `schemas` still imports from the same module."""

from importlib import import_module

import pytest

# Every public name that a module of the first release defined or had in `__all__`. Remove none.
RELEASED = {
    "schemas.blocks": (
        "Block Group Hours Lab Midday OpenPenalty OpenTime Penalty Span UNGRADED Week"
    ),
    "schemas.blocks.contradictions": "contradictions",
    "schemas.blocks.plan": "Block clock",
    "schemas.blocks.week": (
        "ByDay Factor Grade Group Hours Lab Length Lengths Midday OpenPenalty OpenTime Penalty "
        "Span Total UNGRADED Week"
    ),
    "schemas.events": (
        "BaseEvent BatchEvent CaseAnnounced CaseBooked CaseCancelled CaseEvent CaseNoShow "
        "ClockTick DOSE_STEP EVENT_TYPES Event FIRST_STEP FacilityConfigured Ids LAST_SCAN_STEP "
        "PatientArrived PatientDelayed ResourceDown ResourceRestored SCAN_STEP SarReading "
        "StepAborted StepCompleted StepDelayed StepEvent StepPinned StepReset StepStarted "
        "StepUnpinned TracerDelivered TracerExpected TracerRecalled"
    ),
    "schemas.facility": (
        "Changeover ChangeoverPair Dose Facility Hold Objective Opening PriorityWeights Procedure "
        "Resource Sar Step TERMS Term Tracer Wait"
    ),
    "schemas.facility.block_plan": "BlockPlan WeeklyBlock block_contradictions",
    "schemas.facility.contradictions": "contradictions zone_lacks",
    "schemas.facility.doubts": "doubts",
    "schemas.facility.facility": (
        "BALANCED_DEFER_MINUTES Facility Objective PriorityWeights TERMS Term"
    ),
    "schemas.facility.names": "name_mistakes",
    "schemas.facility.procedures": "Alternatives Dose Hold Needs Procedure Step StepMinutes Wait",
    "schemas.facility.resources": (
        "AeTitle Changeover ChangeoverPair ClockTime DAYS Day Opening Resource Sar minute_of"
    ),
    "schemas.facility.scanners": "Scanners impossible_scans scanners_of",
    "schemas.facility.section": "Section",
    "schemas.facility.tracers": "HALF_LIFE_MINUTES Tracer",
    "schemas.mistakes": (
        "KeyPath MOST_MISTAKES Mistake as_validation_error first_of mistakes_in nearest shown "
        "unknown"
    ),
    "schemas.parsing": (
        "MAX_EVENT_BYTES MAX_NESTING check_size event_json parse_event parse_json payload_to_keep "
        "sized_event to_event"
    ),
    "schemas.plan": (
        "Advice AdvisedScan Alert Change Plan PlanHold PlanStep Status Tier Unscheduled"
    ),
    "schemas.previews": "AddOn BestSlots Slot SlotCost WhatIf",
    "schemas.protocol": (
        "LONG_SECONDS MOST_OPEN Progress Protocol Recovery SHORT_SECONDS Scan Segment Switch "
        "Timeline impossibilities sar_windows"
    ),
    "schemas.protocol.limits": "LONG_SECONDS SHORT_SECONDS SarWindow impossibilities sar_windows",
    "schemas.protocol.scans": "Flag MOST_OPEN Protocol Recovery Scan Seconds Switch",
    "schemas.protocol.timeline": "Progress Segment Timeline",
    "schemas.rejection": "DeadLetter Rejection",
    "schemas.timestamps": "ClockChangeError Timestamp to_instant to_moment",
    "schemas.values": (
        "Count Id MBQ_PER_UNIT Minutes NonNegative Number Positive PositiveMinutes Priority "
        "Region in_mbq whole_seconds"
    ),
}


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_name_still_imports(module):
    imported = import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(imported, name)] == []
