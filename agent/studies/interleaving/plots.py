"""A study as a figure. Loading matplotlib is slow, so import this only to draw."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agent.core.sar_curve import sar_curve
from agent.studies.interleaving.study import DEAD_FACTORS, LENGTH_FACTORS, InterleavingStudy, Sweep
from agent.studies.interleaving.text import headline
from schemas.protocol import sar_windows

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GREY = "#bbbbbb"


def plot_study(study: InterleavingStudy, sweep: Sweep | None = None) -> Figure:
    """The timeline, the SAR curves below it where W/kg is given, and then any sweep."""
    inches = {"scans": 0.8 + 0.35 * len(study.protocol.scans)}
    if study.protocol.gives_sar:
        inches |= {"short": 1.6, "long": 1.6}
    if sweep is not None:
        inches["sweep"] = 3
    figure = Figure(figsize=(11, 1 + sum(inches.values())), layout="constrained")
    grid = figure.add_gridspec(len(inches), height_ratios=list(inches.values()))
    panels = {name: figure.add_subplot(grid[row]) for row, name in enumerate(inches)}
    _timeline(panels["scans"], study)
    if study.protocol.gives_sar:
        _curves((panels["short"], panels["long"]), study)
    minutes = max(study.sequential.seconds, study.interleaved.seconds) / 60
    timed = [axes for name, axes in panels.items() if name != "sweep"]
    for axes in timed:
        axes.set_xlim(0, minutes * 1.01)
    timed[-1].set_xlabel("Minutes")
    if sweep is not None:
        _sweep(panels["sweep"], sweep)
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
    name = f"{study.protocol.id}. " if study.protocol.id else ""
    figure.suptitle(name + headline(study), parse_math=False)
    return figure


def _legend(axes: Axes, title: str | None = None) -> None:
    axes.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _timeline(axes: Axes, study: InterleavingStudy) -> None:
    scans = study.protocol.scans
    resources = list(dict.fromkeys(scan.limited_by for scan in scans))
    for row, scan in enumerate(scans):
        colour = _COLOURS[resources.index(scan.limited_by) % len(_COLOURS)]
        is_first = all(other.limited_by != scan.limited_by for other in scans[:row])
        label = f"limited by {scan.limited_by}" if scan.limited_by else "no shared resource"
        label = label.replace("$", r"\$")
        for timeline, band, fill, name in (
            (study.interleaved, (row - 0.4, 0.55), colour, label if is_first else None),
            (study.sequential, (row + 0.2, 0.15), _GREY, "in turn" if scan is scans[-1] else None),
        ):
            spans = [
                (s.start / 60, scan.seconds / 60) for s in timeline.segments if s[0] == scan.id
            ]
            axes.broken_barh(spans, band, facecolor=fill, label=name)
    axes.set_yticks(range(len(scans)), [scan.id for scan in scans], parse_math=False)
    axes.set_ylim(len(scans) - 0.5, -0.6)
    _legend(axes)


def _curves(panels: tuple[Axes, Axes], study: InterleavingStudy) -> None:
    for axes, window in zip(panels, sar_windows(study.protocol, study.sar), strict=True):
        for timeline, colour, label in (
            (study.sequential, _GREY, "in turn"),
            (study.interleaved, "#222222", "interleaved"),
        ):
            times, means = sar_curve(study.protocol, timeline.segments, window.seconds)
            axes.plot(times / 60, means, color=colour, linewidth=0.9, label=label)
        limit = f"limit: {study.protocol.region}, {study.sar.mode}"
        axes.axhline(window.w_per_kg, color="#c00000", linestyle="--", linewidth=1, label=limit)
        axes.set(ylabel=f"{window.name} mean\nW/kg", ylim=(0, window.w_per_kg * 1.08))
    _legend(panels[0])


def _sweep(axes: Axes, sweep: Sweep) -> None:
    for length, colour in zip(LENGTH_FACTORS, _COLOURS, strict=False):
        studies = [sweep[length, dead] for dead in DEAD_FACTORS]
        saved = [each.saved_share * 100 if each else math.nan for each in studies]
        label = f"×{length:g}" if any(studies) else f"×{length:g}: refused"
        axes.plot(DEAD_FACTORS, saved, "o-", color=colour, label=label)
    axes.set_xticks(DEAD_FACTORS, [f"×{dead:g}" for dead in DEAD_FACTORS])
    axes.set(xlabel="Dead times", ylabel="Time saved, %")
    axes.grid(alpha=0.25)
    _legend(axes, "Segment length")
