import numpy as np
import pytest
from file_edits import results_of_edits
from polylines import distances

from robot_tracking.errors import InputError
from robot_tracking.io.path_files.svg_drawing import MOST_DRAWN_ELEMENTS, MOST_SVG_BYTES
from robot_tracking.io.path_files.waypoint_file import read_waypoints
from robot_tracking.io.path_files.waypoints import MOST_WAYPOINTS, FileOptions

PAGE = 'width="100mm" height="100mm" viewBox="0 0 100 100"'
LINE = '<path d="M10 20H30"/>'


def drawing(body, page=PAGE, prologue=""):
    return f'{prologue}<svg xmlns="http://www.w3.org/2000/svg" {page}>{body}</svg>'


def read(folder, text, name="a.svg", **options):
    (folder / name).write_text(text, encoding="utf-8")
    return read_waypoints(folder / name, FileOptions(**options))


def on_page(waypoints):
    """In mm from the page's top left corner, to the right and downwards."""
    return 1000 * waypoints.positions[:, :2] * [1, -1]


SAME_LINE = {
    "plain": drawing(LINE),
    "relative": drawing('<path d="m1e1,20 20-0"/>'),
    "line": drawing('<line x1="10%" y1="20" x2="30" y2="20px"/>'),
    "polyline": drawing('<a><polyline points=" 10,20\n30,20 "/></a>'),
    "cm": drawing('<path d="M0 1H2"/>', 'width="10cm" height="10cm" viewBox="-1 -1 10 10"'),
    "inches": drawing(LINE, 'width="1in" viewBox="0 0 25.4 50"'),
    "no view box": drawing('<line x1="1cm" y1="20mm" x2="3cm" y2="2cm"/>', 'width="9cm"'),
    "centred": drawing('<path d="M0 20H20"/>', 'width="60mm" height="40mm" viewBox="0 0 40 40"'),
    "stretched": drawing(
        '<path d="M1 1H3"/>',
        'width="4cm" height="8cm" viewBox="0 0 4 4" preserveAspectRatio="none"',
    ),
    "transforms": drawing(
        '<g transform="translate(10) scale(2,1)">'
        '<path transform="rotate(-90 0 20)" d="M0 20v10"/></g>'
    ),
    "skew": drawing('<path transform="matrix(1 0 0 1 -20 0),skewX(45)" d="M10 20H30"/>'),
    "use": drawing('<defs><path id="a" d="M0 0H20"/></defs><use xlink:href="#a" x="10" y="20"/>'),
    "symbol": drawing(
        '<symbol id="a" viewBox="0 0 2 2"><path d="M0 0H2"/></symbol>'
        '<use href="#a" x="10" y="20" width="20" height="20"/>'
    ),
    "nested": drawing(
        '<svg x="10" y="20" width="20" height="20" viewBox="0 0 1 1"><path d="M0 0H1"/></svg>'
    ),
    "hidden": drawing(
        '<style>/* a */ .b, .c{display:none}</style><circle class="c" r="4"/>'
        '<g style="display: none"><circle r="4"/></g><g visibility="hidden"><circle r="4"/></g>'
        f'<rect width="9" height="9" fill="none"/><clipPath><circle r="4"/></clipPath>{LINE}'
    ),
    "Illustrator": drawing(
        f'<switch><foreignObject requiredExtensions="&ns;"/><g>{LINE}</g></switch>',
        prologue='<?xml version="1.0"?>\n<!DOCTYPE svg PUBLIC "a" "b" [\n<!ENTITY ns "c">\n]>',
    ),
}


@pytest.mark.parametrize("way", SAME_LINE)
def test_units_and_transforms_put_a_line_in_its_place(tmp_path, way):
    for name in ("a.svg", "a"):
        waypoints = read(tmp_path, SAME_LINE[way], name)
        assert on_page(waypoints) == pytest.approx(np.array([[10, 20], [30, 20]]))
        assert waypoints.lines and not waypoints.positions[:, 2].any()


def test_without_a_real_unit_a_pixel_is_that_of_css_unless_a_key_says_otherwise(tmp_path):
    text = drawing('<path d="M0 0H48"/>', 'width="200" height="200" viewBox="0 0 100 100"')
    pixels = read(tmp_path, text)
    assert on_page(pixels)[1] == pytest.approx([25.4, 0]) and "path.unit" in pixels.notes[0]
    assert on_page(read(tmp_path, text, unit="mm"))[1] == pytest.approx([48, 0])
    with pytest.raises(InputError, match="a size of its own"):
        read(tmp_path, drawing(LINE), unit="cm")


def test_the_tool_lifts_between_strokes_and_not_where_they_join(tmp_path):
    waypoints = read(tmp_path, drawing('<path d="M0 0H9M9 9H0"/><path d="M0 9V4"/>'), lift=0.002)
    expected = [[0, 0, 2], [0, 0, 0], [9, 0, 0], [9, 0, 2], [9, -9, 2], [9, -9, 0], [0, -9, 0]]
    assert 1000 * waypoints.positions == pytest.approx(
        np.array([*expected, [0, -4, 0], [0, -4, 2]])
    )
    assert np.flatnonzero(np.isinf(waypoints.speeds)).tolist() == [3]


def test_a_rounded_rectangle_has_its_area_and_closes(tmp_path):
    x, y = on_page(read(tmp_path, drawing('<rect x="5" y="5" width="40" height="20" ry="4"/>'))).T
    assert (x[0], y[0]) == (x[-1], y[-1])
    assert np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2 == pytest.approx(736 + 16 * np.pi, abs=0.1)


@pytest.mark.parametrize("seed", range(24))
def test_random_curves_are_followed_within_the_chord_error(tmp_path, seed):
    random, u = np.random.default_rng(seed), np.linspace(0, 1, 400)[:, None]
    p, matrix = random.uniform(5, 30, (4, 2)), random.uniform(-1.5, 1.5, (3, 2))
    text, kind = [" ".join(map(str, point)) for point in p], seed % 4
    angle = 2 * np.pi * u if kind == 2 else random.uniform(0.3, 6) * u
    ellipse = p[0] + p[1] * np.hstack([np.cos(angle), np.sin(angle)])
    start, end = (" ".join(map(str, point)) for point in ellipse[[0, -1]])
    shape, true = [
        (
            'path d="M{} C{} {} {}"'.format(*text),
            (1 - u) ** 3 * p[0] + 3 * u * (1 - u) * ((1 - u) * p[1] + u * p[2]) + u**3 * p[3],
        ),
        (
            'path d="M{} Q{} {}"'.format(*text),
            (1 - u) ** 2 * p[0] + 2 * u * (1 - u) * p[1] + u**2 * p[2],
        ),
        ('ellipse cx="{}" cy="{}" rx="{}" ry="{}"'.format(*p[:2].ravel()), ellipse),
        (f'path d="M{start} A{text[1]} 0 {int(angle[-1, 0] > np.pi)} 1 {end}"', ellipse),
    ][kind]
    transform = " ".join(map(str, matrix.ravel()))
    waypoints = read(tmp_path, drawing(f'<{shape} transform="matrix({transform})"/>'))
    true = true @ matrix[:2] + matrix[2]
    assert on_page(waypoints)[[0, -1]] == pytest.approx(true[[0, -1]], abs=1e-6)
    assert distances(true, on_page(waypoints)).max() <= 1000 * waypoints.chord_error <= 0.0051


def test_what_is_passed_over_is_named_and_nothing_is_loaded(tmp_path):
    (tmp_path / "other.svg").write_text(drawing('<circle id="a" r="9"/>'))
    (tmp_path / "other.css").write_text("path{display:none}")
    body = '<style>@import url(other.css);</style><image href="other.svg"/><text>a</text>'
    waypoints = read(tmp_path, drawing(body + '<path clip-path="url(#c)" d="M10 20H130"/>'))
    assert len(waypoints.positions) == 2
    for words in ("images (1)", "text", "clipping", "leave the page"):
        assert words in " ".join(waypoints.notes)


def doubling(levels, shape):
    uses = "".join(
        f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 2 + "</g>" for n in range(levels)
    )
    return drawing(f'<defs><g id="g0">{shape}</g>{uses}</defs><use href="#g{levels}"/>')


REFUSED = {
    "'other.svg#a' is outside the drawing": drawing('<use href="other.svg#a"/>'),
    "entities are not expanded": drawing(
        "&e;", prologue='<!DOCTYPE svg [<!ENTITY e SYSTEM "other.svg">]>'
    ),
    "nothing has the id 'a'": drawing('<use href="#a"/>'),
    "uses itself": drawing('<g id="a"><use href="#a"/></g>'),
    "in <path> 'p': the outline .* is broken": drawing('<path id="p" d="M0 0 L1 1 x L5 5"/>'),
    "the outline 'M0 0 L1' is broken": drawing('<path d="M0 0 L1"/>'),
    "is no transform": drawing('<path transform="rotate(1 2)" d="M0 0H1"/>'),
    "its style sets transform": drawing('<path style="transform: scale(2)" d="M0 0H1"/>'),
    "may hide or move shapes": drawing("<style>g > path {display: none}</style>" + LINE),
    "'2em' is not a length": drawing('<circle r="2em"/>'),
    "no shape is drawn. Passed over: text": drawing("<text>a</text>"),
    "'html' is not svg": "<html/>",
    "broken XML": drawing("<g>"),
    f"limit of {MOST_WAYPOINTS}": drawing('<circle r="1e11"/>'),
    f"limit of {MOST_DRAWN_ELEMENTS}": doubling(40, "<desc/>" * 100),
    "limit of 10 MB": " " * (MOST_SVG_BYTES + 1),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_drawing_that_cannot_be_followed_whole_is_refused(tmp_path, cause):
    with pytest.raises(InputError, match=f"^path.file: .*{cause}"):
        read(tmp_path, REFUSED[cause])


@pytest.mark.filterwarnings("error")
def test_random_edits_give_sound_waypoints_or_a_refusal(tmp_path):
    text = drawing(
        '<g transform="rotate(10 5 5) scale(.5)"><path id="a" d="M1 1c1 2 3 4 5 1s2 2 4 0q1 1 2 0'
        't2 0a2 1 30 0 1 3 3z"/><rect width="5" height="3" rx="1"/></g><use href="#a" x="10"/>'
    )
    for found in results_of_edits(read_waypoints, tmp_path / "a.svg", text.encode(), 500):
        assert (np.linalg.norm(np.diff(found.positions, axis=0), axis=1) > 0).all()
