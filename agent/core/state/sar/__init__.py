"""The specific absorption rate of each patient in an MRI scanner."""

from agent.core.state.sar.headroom import headroom

__all__ = ["headroom"]
