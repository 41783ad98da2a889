"""The numbers of SVG: lengths, transforms, viewports, and each shape's outline as chords."""

import math
import re
from collections.abc import Iterator, Mapping

import numpy as np
from svg.path import Arc, CubicBezier, Move, QuadraticBezier, parse_path

from robot_tracking.io.path_files.strokes import chord_count, require_few
from robot_tracking.io.text_file import excerpt
from robot_tracking.model.arrays import Array

SHAPES = ("path", "line", "polyline", "polygon", "rect", "circle", "ellipse")
PIXEL = 0.0254 / 96
"""Metres, by CSS."""
REAL_UNITS = {
    "mm": 1e-3,
    "cm": 1e-2,
    "q": 2.5e-4,
    "in": 0.0254,
    "pt": 0.0254 / 72,
    "pc": 0.0254 / 6,
}

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LENGTH = re.compile(rf"({_NUMBER})\s*([a-zA-Z%]*)")
_TRANSFORM = re.compile(r"([a-zA-Z]{1,12})\s{0,100}\(([^()]*)\)")
_LARGEST = 1e12
_LAST = complex(-123456.5, 654321.5)

Size = tuple[float, float]


def numbers(text: str) -> list[float]:
    """A list of numbers, or a ValueError."""
    found = [float(number) for number in re.findall(_NUMBER, text)]
    if re.sub(_NUMBER, "", text).strip(" ,\t\n") or any(abs(n) > _LARGEST for n in found):
        raise ValueError(f"{excerpt(text)} is not a list of finite numbers. Correct it.")
    return found


def unit_of(text: str) -> str:
    """The unit of a length, in lower case."""
    found = _LENGTH.fullmatch(text.strip())
    return found[2].lower() if found else ""


def length(text: str, whole: float) -> float:
    """A length in user units. A percentage is of `whole`."""
    factors = {"": 1.0, "px": 1.0, "%": whole / 100} | {u: f / PIXEL for u, f in REAL_UNITS.items()}
    found = _LENGTH.fullmatch(text.strip())
    if not found or found[2].lower() not in factors or abs(float(found[1])) > _LARGEST:
        raise ValueError(f"{excerpt(text)} is not a length. Give a plain number, or one in mm.")
    return float(found[1]) * factors[found[2].lower()]


def affine(a: float, b: float, c: float, d: float, e: float, f: float) -> Array:
    """The matrix that SVG writes as matrix(a b c d e f)."""
    return np.array([[a, c, e], [b, d, f], [0.0, 0.0, 1.0]])


def shift(x: float, y: float) -> Array:
    """The matrix of a translation."""
    return affine(1, 0, 0, 1, x, y)


def transform(text: str) -> Array:
    """The matrix of a `transform` attribute."""
    matrix = np.eye(3)
    if _TRANSFORM.sub("", text).strip(" ,\t\n") not in ("", "none"):
        raise ValueError(f"the transform {excerpt(text)} is broken. Correct it.")
    for name, arguments in _TRANSFORM.findall(text):
        match name, numbers(arguments):
            case "matrix", [a, b, c, d, e, f]:
                step = affine(a, b, c, d, e, f)
            case "translate", [x, *y] if len(y) < 2:
                step = shift(x, sum(y))
            case "scale", [x, *y] if len(y) < 2:
                step = affine(x, 0, 0, y[0] if y else x, 0, 0)
            case "rotate", [degrees, *about] if len(about) in (0, 2):
                cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
                there = shift(*(about or (0.0, 0.0)))
                step = there @ affine(cos, sin, -sin, cos, 0, 0) @ shift(*-there[:2, 2])
            case "skewX", [degrees]:
                step = affine(1, 0, math.tan(math.radians(degrees)), 1, 0, 0)
            case "skewY", [degrees]:
                step = affine(1, math.tan(math.radians(degrees)), 0, 1, 0, 0)
            case _:
                raise ValueError(f"{excerpt(f'{name}({arguments})')} is no transform. Correct it.")
        matrix = matrix @ step
    return matrix


def view_box(attributes: Mapping[str, str]) -> list[float] | None:
    """x, y, width and height of the `viewBox`, if there is one."""
    if "viewBox" not in attributes:
        return None
    box = numbers(attributes["viewBox"])
    if len(box) != 4 or min(box[2:]) < 1 / _LARGEST:
        raise ValueError("the viewBox is empty or broken. Give x, y, width and height.")
    return box


def fitted(box: list[float], size: Size, aspect: str) -> Array:
    """The matrix that fits a view box into a viewport, by `preserveAspectRatio`."""
    scales, offsets = np.divide(size, box[2:]), np.zeros(2)
    if "none" not in aspect:
        scales[:] = scales.max() if "slice" in aspect else scales.min()
        shares = [0.0 if f"{a}Min" in aspect else 1.0 if f"{a}Max" in aspect else 0.5 for a in "xY"]
        offsets = (size - scales * box[2:]) * shares
    return affine(scales[0], 0, 0, scales[1], *(offsets - scales * box[:2]))


def path_data(tag: str, attributes: Mapping[str, str], viewport: Size) -> str:
    """Any of `SHAPES` as the path that SVG defines it to be. Empty if it draws nothing."""

    def get(name: str) -> float:
        whole = viewport[name in ("y", "y1", "y2", "cy", "ry", "height")]
        whole = math.hypot(*viewport) / math.sqrt(2) if name == "r" else whole
        return length(attributes.get(name, "0").replace("auto", "0"), whole)

    if tag == "path":
        return attributes.get("d", "")
    if tag == "line":
        return f"M{get('x1')} {get('y1')} {get('x2')} {get('y2')}"
    if tag in ("polyline", "polygon"):
        points = attributes.get("points", "").strip()
        return f"M{points}{'Z' * (tag == 'polygon')}" if numbers(points) else ""
    given = [name for name in ("rx", "ry") if attributes.get(name, "auto") != "auto"] or ["rx"]
    rx, ry = (get("r"), get("r")) if tag == "circle" else (get(given[0]), get(given[-1]))
    if tag != "rect":
        x, y, arc = get("cx"), get("cy"), f"A{rx} {ry} 0 0 1"
        return f"M{x + rx} {y}{arc} {x - rx} {y}{arc} {x + rx} {y}" if rx and ry else ""
    x, y, width, height = map(get, ("x", "y", "width", "height"))
    if width < 0 or height < 0:
        raise ValueError("its width or height is negative. Correct it.")
    rx, ry = (min(rx, width / 2), min(ry, height / 2)) if rx and ry else (0.0, 0.0)
    right, bottom, arc = x + width, y + height, f"A{rx} {ry} 0 0 1"
    outline = (
        f"M{x + rx} {y}H{right - rx}{arc} {right} {y + ry}V{bottom - ry}{arc} {right - rx} {bottom}"
        f"H{x + rx}{arc} {x} {bottom - ry}V{y + ry}{arc} {x + rx} {y}"
    )
    return outline if width and height else ""


def fewest_segments(data: str) -> int:
    """A quick lower bound, by the commands and the numbers, of which a segment has up to seven."""
    commands = sum(map(data.upper().count, "MLHVCSQTAZ"))
    return max(commands, len(re.findall(_NUMBER, data)) // 7)


def outlines(data: str, matrix: Array, chord_error: float) -> Iterator[Array]:
    """The points (N, 2) of each subpath after `matrix`, with its curves as chords."""
    if not data.strip() or data.strip() == "none":
        return
    try:
        # The parser stops in silence at some mistakes, so a last move shows if it got to the end.
        segments = list(parse_path(f"{data} M{_LAST.real} {_LAST.imag}"))
        whole = segments.pop().end == _LAST and isinstance(segments[0], Move)
    except (ValueError, ArithmeticError, AssertionError, IndexError):
        whole = False
    if not whole:
        raise ValueError(f"the outline {excerpt(data)} is broken. Save the drawing again.")
    stretch = _largest_stretch(*matrix[:2, :2].ravel().tolist())
    points: list[complex] = []
    count = 0
    for segment in [*segments, Move(_LAST)]:
        if isinstance(segment, Move):
            if len(points) > 1:
                flat = np.array(points)
                yield np.column_stack([flat.real, flat.imag]) @ matrix[:2, :2].T + matrix[:2, 2]
            points = []
        else:
            steps = chord_count(stretch * _bend(segment), chord_error)
            count += steps
            require_few(count)
            points += (segment.point(step / steps) for step in range(1, steps))
        if not abs(segment.end.real) + abs(segment.end.imag) <= _LARGEST:
            raise ValueError("a number is out of range. Correct it.")
        points.append(segment.end)


def _largest_stretch(a: float, b: float, c: float, d: float) -> float:
    """The larger singular value of [[a, b], [c, d]]."""
    return (math.hypot(a + d, b - c) + math.hypot(a - d, b + c)) / 2


def _bend(segment: object) -> float:
    """A bound on the second derivative of a segment's `point`."""
    if isinstance(segment, CubicBezier):
        a, b, c, d = segment.start, segment.control1, segment.control2, segment.end
        return 6 * max(abs(a - 2 * b + c), abs(b - 2 * c + d))
    if isinstance(segment, QuadraticBezier):
        return 2 * abs(segment.start - 2 * segment.control + segment.end)
    if isinstance(segment, Arc) and hasattr(segment, "delta"):  # Without it, the arc is straight.
        radius = max(segment.radius.real, segment.radius.imag) * segment.radius_scale
        return radius * math.radians(segment.delta) ** 2
    return 0.0
