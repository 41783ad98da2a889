"""A page of tables and figures as one HTML file, which opens offline."""

import base64
import importlib.util
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np
from markupsafe import Markup

from robot_tracking.model.arrays import Array
from robot_tracking.report.plots import Figure

_TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Table:
    """Rows of text. The first cell of each is its heading."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    """A heading, then whichever of the rest there is, in this order."""

    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    code: str = ""


@dataclass(frozen=True)
class Verdict:
    """The page's message. `tone` is "good", "warning" or "bad"."""

    tone: str
    headline: str
    text: str = ""


def write_page(
    file: Path,
    title: str,
    verdict: Verdict,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    tiles: Sequence[tuple[str, str, str]] = (),
    notes: Sequence[str] = (),
) -> None:
    """Write the page. `tiles` are a name, a value and a remark each. All text stays text."""
    figures = [
        {"data": figure.data, "layout": figure.layout, "animation": figure.animation}
        for section in sections
        for figure in section.figures
    ]
    # With no "<" in it, nothing in the data can end its <script> element.
    data = json.dumps(figures, default=_packed, separators=(",", ":")).replace("<", "\\u003c")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True, trim_blocks=True
    )
    parts = environment.get_template("page.html").generate(
        title=title,
        subtitle=subtitle,
        verdict=verdict,
        tiles=tiles,
        notes=notes,
        sections=sections,
        data=Markup(data),
        style=_asset(_TEMPLATES / "page.css"),
        scripts=[
            *([_asset(_plotly_script())] if figures else []),
            *(_asset(_TEMPLATES / name) for name in ("arm.js", "page.js")),
        ],
    )
    with file.open("w", encoding="utf-8", errors="replace") as page:
        page.writelines(parts)


def _packed(array: Array) -> dict[str, str]:
    """An array as page.js unpacks it: a third of the size of its digits."""
    with np.errstate(over="ignore"):
        return {"float32": base64.b64encode(np.asarray(array, "<f4").tobytes()).decode()}


def _asset(file: Path) -> Markup:
    return Markup(file.read_text(encoding="utf-8"))


def _plotly_script() -> Path:
    spec = importlib.util.find_spec("plotly")  # Importing it would take longer than the page does.
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly. Install it with: pip install plotly")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"
