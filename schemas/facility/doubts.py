"""The first release had `warnings_for` here, under another name."""

from schemas.facility.warnings import warnings_for as doubts

__all__ = ["doubts"]
