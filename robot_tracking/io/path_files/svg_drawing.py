"""The outlines in an SVG, as the strokes of a pen that lifts between them.

`svg.path` parses the outlines. The document is walked here, since the libraries that do so pass
over mistakes in silence, and put no bound on <use>.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from robot_tracking.io.path_files import svg_geometry as geometry
from robot_tracking.io.path_files.strokes import RAPID, Strokes, require_few
from robot_tracking.io.path_files.svg_style import Style, StyleSheet
from robot_tracking.io.path_files.units import LENGTHS
from robot_tracking.io.path_files.waypoints import FileError, FileOptions, Waypoints
from robot_tracking.io.text_file import MEGABYTE, excerpt
from robot_tracking.io.urdf.xml_text import MOST_ELEMENTS, MOST_XML_DEPTH, parse_xml
from robot_tracking.model.arrays import Array

MOST_SVG_BYTES = 10 * MEGABYTE
MOST_DRAWN_ELEMENTS = MOST_ELEMENTS // 4
DEFAULT_LIFT = 0.005

_GROUPS = ("svg", "symbol", "g", "a", "switch", "use")
_NOT_DRAWN = {
    **dict.fromkeys(("text", "flowRoot"), "text, until it is converted to paths"),
    **dict.fromkeys(("image", "foreignObject"), "images"),
    **dict.fromkeys(("animate", "animateTransform", "animateMotion", "set"), "animation"),
    "script": "scripts",
}
_EFFECTS = {
    **dict.fromkeys(("clip-path", "mask"), "clipping, so those shapes are drawn whole"),
    **dict.fromkeys(("marker-start", "marker-end"), "markers, such as arrowheads"),
    "stroke-dasharray": "dashes, so those lines are solid",
}
_DOCTYPE = re.compile(
    r'<!DOCTYPE[^\[>]{0,300}\[((?:\s*<!ENTITY \w+ "[^"&<%]{0,200}">){0,50})\s*\]>'
)


def read_svg(text: str, name: str, options: FileOptions) -> Waypoints:
    """The strokes in the xy plane, with the page's top left corner at the origin and y upwards."""
    root = parse_xml(_with_names_expanded(text), name, "path.file")
    if _tag(root) != "svg":
        raise FileError(f"at its top: {excerpt(root.tag)} is not svg. Name an SVG drawing.")
    try:
        with np.errstate(all="ignore"):  # What overflows is refused as out of range.
            drawing = _Drawing(root, options)
            return drawing.waypoints()
    except FileError:
        raise
    except ValueError as error:
        raise FileError(f"in the drawing: {error}") from None


@dataclass(frozen=True)
class _Context:
    """What an element takes from those around it. `matrix` leads to metres on the page."""

    matrix: Array
    viewport: geometry.Size
    style: Style
    depth: int = 0


class _Drawing:
    def __init__(self, root: Element, options: FileOptions) -> None:
        self._options = options
        self._by_id = {element.get("id"): element for element in reversed(list(root.iter()))}
        self._sheet = StyleSheet([e.text or "" for e in root.iter() if _tag(e) == "style"])
        self._painted: list[Array] = []
        self._unpainted: list[Array] = []
        self._left_out: Counter[str] = Counter()
        self._spent: Counter[str] = Counter()
        self._notes: list[str] = []
        page, self._page_size = self._page(root)
        style = self._sheet.style("svg", root, {})
        self._visit_children(root, replace(page, style=style))

    def waypoints(self) -> Waypoints:
        # With neither fill nor stroke a shape is a spacer, unless the drawing has only such.
        outlines = self._painted or self._unpainted
        if self._painted and self._unpainted:
            self._left_out["outlines with neither fill nor stroke"] = len(self._unpainted)
        left_out = "; ".join(f"{what} ({count})" for what, count in self._left_out.items())
        if not outlines:
            raise ValueError(
                f"no shape is drawn. Passed over: {left_out or 'nothing'}. Add a path."
            )
        if left_out:
            self._notes.append(f"Passed over in the drawing: {left_out}.")
        if self._page_size is not None:
            beyond = (np.abs(o - self._page_size / 2) - self._page_size / 2 for o in outlines)
            if outside := sum(excess.max() > 1e-4 for excess in beyond):
                self._notes.append(f"Strokes that leave the page are drawn too ({outside}).")
        return self._with_lifts(outlines).waypoints(self._options.chord_error).noting(*self._notes)

    def _with_lifts(self, outlines: list[Array]) -> Strokes:
        strokes: list[list[Array]] = []
        for outline in outlines:
            flat = np.column_stack([outline[:, 0], -outline[:, 1], np.zeros(len(outline))])
            if strokes and self._joins(strokes[-1][-1], flat):
                strokes[-1].append(flat[1:])
            else:
                strokes.append([flat])
        lift = self._options.lift or (DEFAULT_LIFT if len(strokes) > 1 else 0.0)
        path, up = Strokes(), np.array([0.0, 0.0, lift])
        for points in map(np.vstack, strokes):
            path.follow(points[:1] + up, RAPID)
            path.follow(points, np.nan)
            path.follow(points[-1:] + up, np.nan)
        return path

    def _joins(self, before: Array, after: Array) -> bool:
        return math.dist(before[-1], after[0]) <= self._options.chord_error

    def _page(self, root: Element) -> tuple[_Context, Array | None]:
        """The outermost context, and the page's size [m] if it has one."""
        box, unit = geometry.view_box(root.attrib), self._options.unit
        texts = [root.get(name, "auto") for name in ("width", "height")]
        width, height = (
            None if text == "auto" or "%" in text else geometry.length(text, 0.0) for text in texts
        )
        if any(side is not None and side <= 0 for side in (width, height)):
            raise ValueError("the page has no width or no height. Give both above 0.")
        if box:
            width = width or (height * box[2] / box[3] if height else box[2])
            height = height or width * box[3] / box[2]
        size = (width or 0.0, height or 0.0)
        inner = (
            geometry.fitted(box, size, root.get("preserveAspectRatio", "")) if box else np.eye(3)
        )
        scale = geometry.PIXEL
        if any(geometry.unit_of(text) in geometry.REAL_UNITS for text in texts):
            if unit and not np.isclose(inner[0, 0] * scale, LENGTHS[unit], rtol=1e-6, atol=0):
                raise ValueError(f"it has a size of its own, not in {unit}. Leave path.unit out.")
        elif unit:
            scale = LENGTHS[unit] / inner[0, 0]
        else:
            self._notes.append(
                "The drawing's size has no real unit, so 96 pixels are taken for an inch. With "
                "path.unit:=mm, its coordinates are millimetres."
            )
        matrix = (
            np.diag([scale, scale, 1.0]) @ geometry.transform(root.get("transform", "")) @ inner
        )
        context = _Context(matrix, (box[2], box[3]) if box else size, {})
        return context, scale * np.array(size) if all(size) else None

    def _visit_children(self, parent: Element, context: _Context) -> None:
        children = [child for child in parent if _tag(child) != "symbol"]
        self._spend("elements", len(parent), MOST_DRAWN_ELEMENTS)
        if _tag(parent) == "switch":  # It shows the first child that it can.
            drawn = (
                child for child in children if _tag(child) in (*_GROUPS, *geometry.SHAPES, "text")
            )
            children = [child for child in drawn if "requiredExtensions" not in child.attrib][:1]
        for child in children:
            self._visit(child, context)

    def _visit(self, element: Element, outer: _Context, use: Element | None = None) -> None:
        tag = _tag(element)
        if tag in _NOT_DRAWN:
            self._left_out[_NOT_DRAWN[tag]] += 1
        if tag not in _GROUPS and tag not in geometry.SHAPES:
            return
        try:
            self._spend("characters", sum(map(len, element.attrib.values())), MOST_SVG_BYTES)
            if outer.depth > MOST_XML_DEPTH:
                raise ValueError(
                    f"it uses itself, or nests past the limit of {MOST_XML_DEPTH}. Flatten it."
                )
            style = self._sheet.style(tag, element, outer.style)
            if style.get("display") == "none" or re.fullmatch(r"0\.?0*", style.get("opacity", "1")):
                self._left_out["hidden layers and shapes"] += 1
                return
            matrix = outer.matrix @ geometry.transform(element.get("transform", ""))
            context = _Context(matrix, outer.viewport, style, outer.depth + 1)
            for name, effect in _EFFECTS.items():
                if style.get(name, "none") != "none":
                    self._left_out[effect] += 1
            if tag == "use":
                self._visit(self._used(element), self._placed(element, context), element)
            elif tag in ("svg", "symbol"):
                self._visit_children(element, self._viewport(element, use, context))
            else:
                if tag in geometry.SHAPES:
                    self._draw(tag, element, context)
                self._visit_children(element, context)
        except FileError:
            raise
        except ValueError as error:
            named = f" {excerpt(element.attrib['id'])}" if "id" in element.attrib else ""
            raise FileError(f"in <{tag}>{named}: {error}") from None

    def _draw(self, tag: str, element: Element, context: _Context) -> None:
        style = context.style
        if style.get("visibility") in ("hidden", "collapse"):
            self._left_out["hidden layers and shapes"] += 1
            return
        if not np.abs(context.matrix).max() < 1e12:
            raise ValueError("its transform is out of range. Correct it.")
        data = geometry.path_data(tag, element.attrib, context.viewport)
        self._spent["segments"] += geometry.fewest_segments(data)
        require_few(self._spent["segments"] / 2)  # A move to the last one's end adds no waypoint.
        painted = style.get("stroke", "none") != "none" or style.get("fill") != "none"
        if style.get("fill", "none") != "none" and tag != "line":
            self._left_out["fills, of which the outline is drawn"] += 1
        for outline in geometry.outlines(data, context.matrix, self._options.chord_error):
            earlier = self._painted if painted else self._unpainted
            # A lift takes three more waypoints.
            lifts = bool(earlier) and not self._joins(earlier[-1], outline)
            earlier.append(outline)
            self._spent["points"] += len(outline) - 1 + 3 * lifts
            require_few(self._spent["points"])

    def _used(self, use: Element) -> Element:
        address = next((v for name, v in use.items() if name.rpartition(":")[2] == "href"), "")
        if not address.startswith("#"):
            raise ValueError(
                f"{excerpt(address)} is outside the drawing, and is never loaded. Embed it."
            )
        if address[1:] not in self._by_id:
            raise ValueError(f"nothing has the id {excerpt(address[1:])}. Correct or remove it.")
        return self._by_id[address[1:]]

    def _placed(self, element: Element, context: _Context) -> _Context:
        x, y = map(geometry.length, (element.get(a, "0") for a in "xy"), context.viewport)
        return replace(context, matrix=context.matrix @ geometry.shift(x, y))

    def _viewport(self, element: Element, use: Element | None, context: _Context) -> _Context:
        given = element.attrib | ({} if use is None else use.attrib)
        texts = (given.get(name, "100%") for name in ("width", "height"))
        width, height = map(geometry.length, texts, context.viewport)
        context, box = self._placed(element, context), geometry.view_box(element.attrib)
        if box is None:
            return replace(context, viewport=(width, height))
        inner = geometry.fitted(box, (width, height), element.get("preserveAspectRatio", ""))
        return replace(context, matrix=context.matrix @ inner, viewport=(box[2], box[3]))

    def _spend(self, what: str, count: int, most: int) -> None:
        self._spent[what] += count
        if self._spent[what] > most:
            raise ValueError(
                f"more {what} than the limit of {most}, counting each <use>. Use fewer."
            )


def _tag(element: Element) -> str:
    return element.tag.removeprefix("svg:")


def _with_names_expanded(text: str) -> str:
    """Illustrator names a few short texts in its DOCTYPE. Any other entity stays, to be refused."""
    if not (found := _DOCTYPE.search(text, 0, 20_000)):
        return text
    names = dict(re.findall(r'<!ENTITY (\w+) "([^"]*)"', found[1]))
    text = text[: found.start()] + "\n" * found[0].count("\n") + text[found.end() :]
    return re.sub(
        r"&(\w+);", lambda use: names.get(use[1], use[0]), text, count=MOST_DRAWN_ELEMENTS
    )
