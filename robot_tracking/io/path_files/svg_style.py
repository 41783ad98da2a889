"""The few properties of an SVG element that decide whether it is drawn."""

import re
from xml.etree.ElementTree import Element

from robot_tracking.io.text_file import excerpt

MOST_RULES = 10_000
INHERITED = ("visibility", "fill", "stroke", "stroke-dasharray", "marker-start", "marker-end")
_HIDING = ("display", "visibility", "opacity")
_GEOMETRY = re.compile(r"transform(-origin)?|translate|rotate|scale|d|r[xy]?|c[xy]")
_SIMPLE = re.compile(r"\*|[\w-]+|[\w-]*\.[\w-]+|#[\w-]+")

Style = dict[str, str]


class StyleSheet:
    """The drawing's own <style> rules, by type, class and id. No other sheet is ever loaded."""

    def __init__(self, texts: list[str]) -> None:
        self._rules: dict[str, dict[str, tuple[int, str]]] = {}
        blocks = re.sub(r"/\*.*?(\*/|\Z)", "", "\n".join(texts), flags=re.DOTALL).split("}")
        if len(blocks) > MOST_RULES:
            raise ValueError(f"more style rules than the limit of {MOST_RULES}. Simplify them.")
        for order, block in enumerate(blocks):
            selectors, _, body = block.rpartition("{")
            style = _declarations(body)
            for selector in map(str.strip, selectors.rpartition(";")[2].split(",")):
                if _SIMPLE.fullmatch(selector):
                    rule = self._rules.setdefault(selector, {})
                    rule |= {name: (order, value) for name, value in style.items()}
                elif selector and any(name in _HIDING or _moves(name, style) for name in style):
                    raise ValueError(
                        f"the style rule for {excerpt(selector)} may hide or move shapes, and is "
                        "not followed. Save the drawing as plain SVG."
                    )

    def style(self, tag: str, element: Element, inherited: Style) -> Style:
        """An element's properties: inherited, as attributes, by rule, and in its `style`."""
        classes = [f".{name}" for name in element.get("class", "").split()]
        ranks = (["*"], [tag], classes, [tag + name for name in classes], [f"#{element.get('id')}"])
        styled: Style = {}
        for selectors in ranks if self._rules else ():
            found = [item for s in selectors for item in self._rules.get(s, {}).items()]
            styled |= {name: value for name, (_, value) in sorted(found, key=lambda it: it[1][0])}
        styled |= _declarations(element.get("style", ""))
        origin = {"transform-origin": element.get("transform-origin", "none")}
        for name in (name for name in origin | styled if _moves(name, origin | styled)):
            raise ValueError(
                f"its style sets {name}, which is not followed. Save the drawing as plain SVG."
            )
        own = {
            name: value for name, value in (element.attrib | styled).items() if value != "inherit"
        }
        return {name: inherited[name] for name in INHERITED if name in inherited} | own


def _moves(name: str, style: Style) -> bool:
    return bool(_GEOMETRY.fullmatch(name)) and style[name] not in ("none", "0 0", "0px 0px")


def _declarations(text: str) -> Style:
    pairs = (declaration.partition(":") for declaration in text.split(";"))
    style = {name.strip().lower(): value for name, colon, value in pairs if colon}
    return {
        name: value.replace("!important", "").strip().lower()
        for name, value in style.items()
        if name in (*INHERITED, *_HIDING, "clip-path", "mask") or _GEOMETRY.fullmatch(name)
    }
