"""The options of `plan` that ask for a front or an order, checked before any search."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import typer

from agent.studies.tradeoffs.delivery import Times, parse_times
from agent.studies.tradeoffs.terms import parse_terms
from schemas.facility import Term
from schemas.mistakes import unknown

PLOT_FORMATS = (".png", ".svg", ".pdf")
_DEFAULT_POINTS = 12


class TradeOffRequest(NamedTuple):
    """The validated request for a Pareto front, a tracer order or both."""

    terms: tuple[Term, ...]
    """Empty when only the order is asked for."""
    max_points: int
    point: str | None
    save: Path | None
    plot: Path | None
    order: bool
    arrivals: Times
    calibrations: Times


class TradeOffOptions(NamedTuple):
    """The trade-off options of `plan` as they were given, before validation."""

    pareto: str | None
    points: int | None
    point: str | None
    save: Path | None
    plot: Path | None
    order: bool
    arrives_at: list[str] | None
    calibrated_at: list[str] | None

    def request(self) -> TradeOffRequest | None:
        """None if a single plan is wanted."""
        front = self.pareto is not None
        self._require(front, "--pareto", "points", "plot")
        self._require(self.order, "--order", "arrives_at", "calibrated_at")
        self._require(front or self.order, "--pareto or --order", "point", "save")
        if not (front or self.order):
            return None
        with as_bad_parameter("--pareto"):
            terms = () if self.pareto is None else parse_terms(self.pareto)
        with as_bad_parameter("--arrives-at"):
            arrivals = parse_times(self.arrives_at or ())
        with as_bad_parameter("--calibrated-at"):
            calibrations = parse_times(self.calibrated_at or ())
        maximum = self.points or max(_DEFAULT_POINTS, len(terms))
        with as_bad_parameter("--points"):
            if maximum < len(terms):
                raise ValueError(f"{len(terms)} terms need {len(terms)}, for the best in each")
        with as_bad_parameter("--point"):
            _check_point(self.point, terms, maximum)
        with as_bad_parameter("--plot"):
            _check_plot(self.plot, self.save)
        return TradeOffRequest(
            terms, maximum, self.point, self.save, self.plot, self.order, arrivals, calibrations
        )

    def _require(self, given: bool, needed: str, *fields: str) -> None:
        for field in fields:
            if getattr(self, field) is not None and not given:
                option = f"--{field.replace('_', '-')}"
                raise typer.BadParameter(f"it needs {needed}", param_hint=option)


@contextmanager
def as_bad_parameter(option: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def _check_point(point: str | None, terms: tuple[Term, ...], maximum: int) -> None:
    names = [*terms, "balanced"] if terms else ["least", "balanced"]
    if point is None or point in names:
        return
    if not (terms and point.isdecimal()):
        raise ValueError(unknown("point", point, names))
    if not 1 <= int(point) <= maximum:
        raise ValueError(f"the points are numbered from 1 to at most {maximum}")


def _check_plot(plot: Path | None, save: Path | None) -> None:
    if plot is None:
        return
    if plot.suffix.lower() not in PLOT_FORMATS:
        raise ValueError(f"the name must end in one of {', '.join(PLOT_FORMATS)}")
    if plot.parent != save and not plot.parent.is_dir():
        raise ValueError(f"there is no folder {plot.parent}")
