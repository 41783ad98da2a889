"""Figures for plotly.js as plain data, which is many times quicker to build than its objects.

Every text goes through `plain`, since plotly reads a subset of HTML in its labels.
"""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from robot_tracking.model.arrays import Array

Curve: TypeAlias = dict[str, Any]

COLORS = ("#0b6fb8", "#e8710a", "#1a9060", "#c2398a", "#7355c7", "#8a6a2f", "#17a2b8", "#707a86")
INK, LIMIT, GRID = "#1d2733", "#c93a3a", "#e7ebf0"
TIME = "time [s]"
_FONT = {"family": "system-ui, sans-serif", "size": 12, "color": INK}


@dataclass(frozen=True)
class Figure:
    """`width` is "full", "half" or "third" of the page. Arrays may stand anywhere in the data."""

    title: str
    data: Sequence[Curve]
    layout: dict[str, Any]
    width: str = "full"
    animation: dict[str, Any] | None = None


def plain(text: str) -> str:
    """Text that plotly shows as it is."""
    return html.escape(text, quote=False)


def color(index: int) -> str:
    """The colour of the n-th curve."""
    return COLORS[index % len(COLORS)]


def line(
    x: Array,
    y: Array,
    name: str = "",
    ink: str = COLORS[0],
    dash: str = "solid",
    dots: bool = False,
) -> Curve:
    """A curve, which NaN breaks. `dash` is "solid", "dash" or "dot"."""
    return {
        "type": "scatter",
        "mode": "lines+markers" if dots else "lines",
        "x": np.asarray(x, float),
        "y": np.asarray(y, float),
        "name": plain(name),
        "showlegend": bool(name),
        "line": {"color": ink, "width": 1.5, "dash": dash, "simplify": False},
    }


def line_3d(points: Array, name: str, ink: str, width: float = 4, dash: str = "solid") -> Curve:
    """A curve through rows of x, y and z."""
    style = {"color": ink, "width": width, "dash": dash}
    columns = dict(zip("xyz", points.T, strict=True))
    return {"type": "scatter3d", "mode": "lines", **columns, "name": plain(name), "line": style}


def plot(
    title: str,
    curves: Sequence[Curve],
    x_label: str,
    y_label: str,
    width: str = "full",
    *,
    log: bool = False,
    from_zero: bool = False,
    same_scale: bool = False,
    limits: Sequence[float] = (),
    span: tuple[float, float] | None = None,
) -> Figure:
    """Curves on two axes, with a red line at each finite limit, and `span` of x shaded."""
    x_axis, y_axis = _axis(x_label), _axis(y_label)
    if log:
        y_axis["type"] = "log"
    if from_zero:
        y_axis["rangemode"] = "tozero"
    if same_scale:
        y_axis["scaleanchor"] = "x"
    shapes: list[dict[str, Any]] = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": limit, "y1": limit}
        | {"line": {"color": LIMIT, "width": 1, "dash": "dash"}}
        for limit in map(float, limits)
        if np.isfinite(limit)
    ]
    if span is not None:
        shapes.append(
            {"type": "rect", "yref": "paper", "x0": span[0], "x1": span[1], "y0": 0, "y1": 1}
            | {"fillcolor": "rgba(11,111,184,0.06)", "line": {"width": 0}, "layer": "below"}
        )
    height = 420 if same_scale else 190 if width == "third" else 290
    layout = _layout(height, curves) | {"xaxis": x_axis, "yaxis": y_axis, "shapes": shapes}
    return Figure(title, curves, layout, width)


def plot_3d(title: str, curves: Sequence[Curve], labels: Sequence[str], **scene: Any) -> Figure:
    """Curves and surfaces in a box that can be turned."""
    axes = {f"{axis}axis": _axis(label) for axis, label in zip("xyz", labels, strict=True)}
    for name, axis in axes.items():
        del axis["automargin"]
        axis |= {"gridcolor": "#d5dbe3", "showspikes": False, "nticks": 6, **scene.pop(name, {})}
    layout = _layout(600, curves) | {"scene": axes | scene, "margin": dict.fromkeys("lrtb", 0)}
    layout["legend"] = {"x": 0.01, "y": 0.99}
    return Figure(title, curves, layout)


def _axis(label: str) -> dict[str, Any]:
    title = {"text": plain(label), "standoff": 6}
    style = {"gridcolor": GRID, "zerolinecolor": "#cfd6df", "exponentformat": "e"}
    return {"title": title, "automargin": True, **style}


def _layout(height: int, curves: Sequence[Curve]) -> dict[str, Any]:
    named = any(curve.get("name") for curve in curves)
    return {
        "height": height,
        "font": _FONT,
        "margin": {"l": 58, "r": 12, "t": 28 if named else 8, "b": 38},
        "showlegend": named,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
    }
