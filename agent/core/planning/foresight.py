"""The ways in which a search reckons with an uncertain day. Benchmarks switch them off."""

from typing import NamedTuple


class Foresight(NamedTuple):
    """All are on in the product."""

    dispatching: bool = True
    """What starts next, and where, is chosen by its expected cost."""
    vetting: bool = True
    """A search's gain counts only if it holds over the sampled futures."""
    forecasting: bool = True


FULL_FORESIGHT = Foresight()
