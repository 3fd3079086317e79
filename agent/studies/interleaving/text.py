"""A study, for a terminal and as JSON."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from agent.core.printable import printable
from agent.core.sar_curve import Curve, sar_curve
from agent.studies.interleaving.study import DEAD_FACTORS, LENGTH_FACTORS, InterleavingStudy, Sweep
from schemas.protocol import Segment, sar_windows

_SHADES, _BARS = " ░▒▓█", " ▁▂▃▄▅▆▇█"
_IN_ASCII = str.maketrans("░▒▓█▁▂▃▄▅▆▇│└┴─×", ".:+#__..::#|++-x")
_CHART_ROWS = 4
_LONGEST_LABEL = 20
_MARK_MINUTES = (1, 2, 5, 10, 30)


def as_json(study: InterleavingStudy, sweep: Sweep | None = None) -> str:
    data: dict[str, Any] = _seconds(study)
    data["segments"] = [segment._asdict() for segment in study.interleaved.segments]
    if sweep is not None:
        data["sweep"] = [
            {"length_factor": length, "dead_factor": dead, **_seconds(each)}
            for (length, dead), each in sweep.items()
        ]
    return json.dumps(data, ensure_ascii=False)


def _seconds(study: InterleavingStudy | None) -> dict[str, float | None]:
    return {
        "sequential_seconds": study.sequential.seconds if study else None,
        "seconds": study.interleaved.seconds if study else None,
    }


def clock(seconds: float) -> str:
    """Such as `12:05.4`."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def headline(study: InterleavingStudy) -> str:
    verb = "saves" if study.saved_seconds >= 0 else "loses"
    return (
        f"In turn {clock(study.sequential.seconds)}, interleaved "
        f"{clock(study.interleaved.seconds)}: {verb} {abs(study.saved_seconds):.1f} s "
        f"({abs(study.saved_share):.1%})"
    )


def drawing(study: InterleavingStudy, width: int) -> str:
    """A row for each scan, darker where it runs more of the time, over the SAR curves."""
    timeline = study.interleaved
    labels = {each.scan: _label(each.scan) for each in timeline.segments}
    margin = max(5, *map(len, labels.values()))
    edges = np.linspace(0, timeline.seconds, max(width - margin - 3, 20) + 1).tolist()
    lines = [headline(study), ""]
    for scan, label in labels.items():
        shades = _shades([each for each in timeline.segments if each.scan == scan], edges)
        lines.append(f"{label:>{margin}} │{shades}")
    lines += [" " * (margin + 1) + line for line in _axis(edges)]
    for window in sar_windows(study.protocol, study.sar) if study.protocol.gives_sar else ():
        curve = sar_curve(study.protocol, timeline.segments, window.seconds)
        limit = f"{window.w_per_kg:g} ({study.protocol.region}, {study.sar.mode})"
        lines += ["", f"SAR, {window.name} mean: peak {curve.peak:.2f} W/kg, limit {limit}"]
        for row, bars in enumerate(_chart(curve, window.w_per_kg, edges)):
            lines.append(f"{'' if row else f'{window.w_per_kg:g}':>{margin}} │{bars}")
    if not study.protocol.gives_sar:
        lines += ["", "No scan gives w_per_kg, so there is no SAR curve and no window was checked."]
    return "\n".join(line.rstrip() for line in lines)


def sweep_table(sweep: Sweep) -> str:
    rows = [["segment length", *(f"×{dead:g}" for dead in DEAD_FACTORS)]]
    for length in LENGTH_FACTORS:
        studies = (sweep[length, dead] for dead in DEAD_FACTORS)
        rows.append(
            [f"×{length:g}", *(f"{s.saved_share:.1%}" if s else "refused" for s in studies)]
        )
    lines = (f"{first:>14}" + "".join(f"{cell:>9}" for cell in rest) for first, *rest in rows)
    return "\n".join(["Time saved, with the dead times scaled by:", *lines])


def fitted(text: str, encoding: str) -> str:
    """Drawn in ASCII for a terminal that lacks the blocks."""
    try:
        _BARS.encode(encoding)
    except UnicodeEncodeError:
        return text.translate(_IN_ASCII)
    return text


def _label(scan: str) -> str:
    text = printable(scan)
    return text if len(text) <= _LONGEST_LABEL else f"{text[:9]}..{text[-9:]}"


def _shades(segments: Sequence[Segment], edges: Sequence[float]) -> str:
    times = [time for each in segments for time in (each.start, each.end)]
    scanned = np.cumsum([(0, each.end - each.start) for each in segments])
    shares = np.diff(np.interp(edges, times, scanned)) / edges[1]
    return "".join(_SHADES[math.ceil(round(share * (len(_SHADES) - 1), 6))] for share in shares)


def _axis(edges: Sequence[float]) -> tuple[str, str]:
    """A line with a mark at round times, and their labels."""
    columns, least = len(edges) - 1, edges[1] * 10
    steps = (1, 5, 10, 30, *(60 * minutes for minutes in _MARK_MINUTES))
    step = next((each for each in steps if each >= least), 3600 * math.ceil(least / 3600))
    line, labels = ["└", *"─" * columns], "0:00"
    for time in range(step, int(edges[-1]) + 1, step):
        column, label = round(time / edges[1]), clock(time).removesuffix(".0")
        line[column] = "┴"
        if column + len(label) <= columns + 1:
            labels = labels.ljust(column) + label
    return "".join(line), labels


def _chart(curve: Curve, limit: float, edges: Sequence[float]) -> Iterator[str]:
    """Each column's peak. The top is the limit."""
    at_edges = np.interp(edges, *curve)
    peaks = np.maximum(at_edges[:-1], at_edges[1:])
    columns = np.minimum(curve.times // edges[1], len(peaks) - 1).astype(int)
    np.maximum.at(peaks, columns, curve.w_per_kg)
    steps = len(_BARS) - 1
    heights = np.rint(peaks / limit * _CHART_ROWS * steps).astype(int)
    for row in reversed(range(_CHART_ROWS)):
        yield "".join(_BARS[height] for height in (heights - row * steps).clip(0, steps))
