"""Tells a path file's format, and hands the file to its reader."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from robot_tracking.errors import InputError
from robot_tracking.io.path_files.echoed_poses import MOST_ECHO_BYTES, read_echoed_poses
from robot_tracking.io.path_files.gcode import read_gcode
from robot_tracking.io.path_files.svg_drawing import MOST_SVG_BYTES, read_svg
from robot_tracking.io.path_files.table_file import read_rows, read_table_file
from robot_tracking.io.path_files.waypoints import FileError, FileOptions, Waypoints
from robot_tracking.io.text_file import MEGABYTE, read_text

MOST_WAYPOINT_BYTES = 30 * MEGABYTE
MOST_GCODE_BYTES = 10 * MEGABYTE
TABLE, GCODE, SVG, ECHO, BAG = "a table", "G-code", "an SVG drawing", "ROS messages", "a bag"

_TUM_COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
_OPTIONS = {
    "columns": (TABLE,),
    "unit": (TABLE, GCODE, SVG),
    "topic": (BAG,),
    "lift": (SVG,),
    "ignore": (GCODE,),
}
_MOST_BYTES = {GCODE: MOST_GCODE_BYTES, SVG: MOST_SVG_BYTES, ECHO: MOST_ECHO_BYTES}
_READ = (
    (SVG, "svg", r"\A\s*(<[?!].*)?<(svg:)?svg\b"),
    (
        GCODE,
        "gcode gco g gc nc ngc cnc tap",
        r"(?im)^[ \t]*(N\d+ *)?G\d[\d.]*([ \t]*[A-Z(;]|[ \t]*$)",
    ),
    (ECHO, "yaml yml json", r"(?m)^(header|poses?|position):[ \t]*($|[{\[])|\A\s*[{\[]\s*[{\"]"),
)
"""Each format that is not a table: its suffixes, and how its text looks."""
_TABLE_AND_BAG_SUFFIXES = "csv tsv tum xyz mcap db3 sqlite3 bag zst zstd"
_MESSAGE_KEYS = r'''(?m)^(header|poses?|rosbag2_bagfile_information):|\A[\s{\[]*"(header|poses?)"'''
_ANY_KEY = (
    r"""(?m)^[\s{]*["']?(format|description|laps|namespace|robot|task|scene|path|ik|controller|"""
    r"""safety|plant|hardware|monitor|report)[\w.]*["']?:"""
)
_AS_CSV, _AS_SVG = "Export its waypoints as CSV", "Export its outlines as SVG"
_NOT_READ = (
    ("a spreadsheet", "xlsx xls xlsm ods numbers", rb"\xd0\xcf\x11\xe0", "Save it as CSV"),
    ("a DXF or DWG drawing", "dxf dwg", rb"\s*0\s+SECTION\s", _AS_SVG),
    ("a PDF or PostScript drawing", "pdf eps ps ai", rb"%PDF|%!PS", _AS_SVG),
    ("an HP-GL plot", "hpgl hpg plt", rb"IN;", _AS_SVG),
    (
        "a picture",
        "png jpg jpeg bmp gif tif tiff webp",
        rb"\x89PNG|\xff\xd8\xff",
        "Trace it to SVG",
    ),
    (
        "a CAD model",
        "step stp iges igs stl obj ply 3mf",
        rb"ISO-10303",
        "Export a tool path from it",
    ),
    ("an ABB RAPID program", "mod modx prg", rb"(?m:^\s*MODULE \w|^\s*Move[LJ] )", _AS_CSV),
    ("a KUKA KRL program", "src", rb"&ACCESS|\s*DEF(DAT)? \w", _AS_CSV),
    ("a FANUC program", "ls tp", rb"/PROG", _AS_CSV),
    ("a Yaskawa job", "jbi", rb"/JOB", _AS_CSV),
    ("a Universal Robots program", "script urp urscript", rb"(?m:^\s*move[ljp]\()", _AS_CSV),
    ("APT cutter location data", "apt cls cl", rb"(?m:^GOTO */)", "Post it as G-code or CSV"),
    ("binary G-code", "bgcode", rb"GCDE", "Export it as text"),
    (
        "binary data",
        "npy npz mat h5 hdf5 pkl pickle parquet",
        rb"\x93NUMPY|MATLAB 5|\x89HDF",
        _AS_CSV,
    ),
    (
        "an archive or a spreadsheet",
        "zip gz svgz bz2 xz 7z tar",
        rb"PK\x03\x04|\x1f\x8b",
        "Unpack it, or save it as CSV",
    ),
    ("XML", "xml urdf html", rb"(?!)", _AS_CSV),
)
"""Formats that are named in a refusal: suffixes, first bytes, and the way out."""


def read_waypoints(path: Path, options: FileOptions | None = None) -> Waypoints:
    """The waypoints of a text file in its own frame, or an InputError with the place and cause."""
    options, suffix = options or FileOptions(), path.suffix.lower()[1:]
    kind = next((kind for kind, suffixes, _ in _READ if suffix in suffixes.split()), None)
    _refuse_unread_format(path, suffix)
    text = read_text(path, "path.file", _MOST_BYTES.get(kind or TABLE, MOST_WAYPOINT_BYTES))
    if kind is None and suffix not in ("csv", "tsv"):
        kind = next((k for k, _, look in _READ if re.search(look, text[:4000], re.DOTALL)), None)
        if kind and len(text) > _MOST_BYTES[kind]:
            read_text(path, "path.file", _MOST_BYTES[kind])  # Refuses it.
    require_applicable(options, kind or TABLE, path)
    if suffix == "tum":
        options = replace(options, columns=options.columns or _TUM_COLUMNS)
    try:
        if kind == SVG:
            return read_svg(text, str(path), options)
        reader = {GCODE: read_gcode, ECHO: read_echoed_poses}.get(kind or TABLE, read_table_file)
        return reader(text, options)
    except FileError as error:
        raise InputError(f"path.file: {path}, {error}") from None


def read_points(rows: Sequence[Sequence[float]], options: FileOptions) -> Waypoints:
    """The waypoints of `path.points`, or an InputError with the row and the cause."""
    require_applicable(options, TABLE, Path("path.points"))
    try:
        return read_rows(rows, options)
    except FileError as error:
        raise InputError(f"path.points: {error}") from None


def is_path_file(path: Path) -> bool:
    """Whether something that stands for a scenario is rather a path, by its suffix or its look."""
    suffix = path.suffix.lower()[1:]
    if path.is_dir():
        return (path / "metadata.yaml").is_file()
    if suffix not in ("yaml", "yml", "json", ""):
        known = [entry[1] for entry in (*_READ, *_NOT_READ)]
        if suffix in " ".join([*known, _TABLE_AND_BAG_SUFFIXES]).split():
            return True
    try:
        with path.open("rb") as file:
            start = file.read(4000).decode("utf-8-sig", "replace")
    except OSError:
        return False
    # A scenario is keys and values, of which none at the top is a message's.
    if re.search(_MESSAGE_KEYS, start):
        return True
    has_content = re.search(r"(?m)^\s*[^#\s]", start)
    return bool(has_content) and suffix not in ("yaml", "yml") and not re.search(_ANY_KEY, start)


def require_applicable(options: FileOptions, kind: str, path: Path) -> None:
    """Refuse a key that means nothing for this kind of file."""
    for name, kinds in _OPTIONS.items():
        if getattr(options, name) is not None and kind not in kinds:
            raise InputError(
                f"path.{name}: it is for {' or '.join(kinds)}, and {path.name} is read as {kind}. "
                "Leave the key out."
            )


def _refuse_unread_format(path: Path, suffix: str) -> None:
    try:
        if not path.is_file():
            return  # Reading it will say what is wrong.
        with path.open("rb") as file:
            start = file.read(2000)
    except (OSError, ValueError):
        return
    by_suffix = [entry for entry in _NOT_READ if suffix in entry[1].split()]
    by_look = [
        entry
        for entry in _NOT_READ
        if (re.search if entry[2].startswith(b"(?m") else re.match)(entry[2], start)
    ]
    for name, _, _, way_out in by_suffix or by_look:
        raise InputError(
            f"path.file: {path} is {name}, which is not a format that is read. {way_out}. The "
            "formats are tables such as CSV, G-code, SVG, bags, and ROS poses in YAML."
        )
