"""The first release had `Section` here."""

from schemas.section import Section

__all__ = ["Section"]
