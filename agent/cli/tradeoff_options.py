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
_USUAL_POINTS = 12


class Question(NamedTuple):
    terms: tuple[Term, ...]
    """Empty when only the order is asked for."""
    most_points: int
    point: str | None
    save: Path | None
    plot: Path | None
    order: bool
    arrivals: Times
    calibrations: Times


class TradeOffOptions(NamedTuple):
    pareto: str | None
    points: int | None
    point: str | None
    save: Path | None
    plot: Path | None
    order: bool
    arrives_at: list[str] | None
    calibrated_at: list[str] | None

    def question(self) -> Question | None:
        """None if a single plan is wanted."""
        front = self.pareto is not None
        self._require(front, "--pareto", "points", "plot")
        self._require(self.order, "--order", "arrives_at", "calibrated_at")
        self._require(front or self.order, "--pareto or --order", "point", "save")
        if not (front or self.order):
            return None
        with blaming("--pareto"):
            terms = () if self.pareto is None else parse_terms(self.pareto)
        with blaming("--arrives-at"):
            arrivals = parse_times(self.arrives_at or ())
        with blaming("--calibrated-at"):
            calibrations = parse_times(self.calibrated_at or ())
        most = self.points or max(_USUAL_POINTS, len(terms))
        with blaming("--points"):
            if most < len(terms):
                raise ValueError(f"{len(terms)} terms need {len(terms)}, for the best in each")
        with blaming("--point"):
            _check_point(self.point, terms, most)
        with blaming("--plot"):
            _check_plot(self.plot, self.save)
        return Question(
            terms, most, self.point, self.save, self.plot, self.order, arrivals, calibrations
        )

    def _require(self, given: bool, needed: str, *fields: str) -> None:
        for field in fields:
            if getattr(self, field) is not None and not given:
                option = f"--{field.replace('_', '-')}"
                raise typer.BadParameter(f"it needs {needed}", param_hint=option)


@contextmanager
def blaming(option: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def _check_point(point: str | None, terms: tuple[Term, ...], most: int) -> None:
    names = [*terms, "balanced"] if terms else ["least", "balanced"]
    if point is None or point in names:
        return
    if not (terms and point.isdecimal()):
        raise ValueError(unknown("point", point, names))
    if not 1 <= int(point) <= most:
        raise ValueError(f"the points are numbered from 1 to at most {most}")


def _check_plot(plot: Path | None, save: Path | None) -> None:
    if plot is None:
        return
    if plot.suffix.lower() not in PLOT_FORMATS:
        raise ValueError(f"the name must end in one of {', '.join(PLOT_FORMATS)}")
    if plot.parent != save and not plot.parent.is_dir():
        raise ValueError(f"there is no folder {plot.parent}")
