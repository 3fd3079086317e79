"""The facility file."""

from schemas.facility.facility import TERMS, Facility, Objective, PriorityWeights, Term
from schemas.facility.procedures import Dose, Hold, Procedure, Step, Wait
from schemas.facility.resources import Changeover, ChangeoverPair, Opening, Resource, Sar
from schemas.facility.tracers import Tracer

__all__ = [
    "TERMS",
    "Changeover",
    "ChangeoverPair",
    "Dose",
    "Facility",
    "Hold",
    "Objective",
    "Opening",
    "PriorityWeights",
    "Procedure",
    "Resource",
    "Sar",
    "Step",
    "Term",
    "Tracer",
    "Wait",
]
