"""What one heading of a table means, as people, ROS tools and loggers write it."""

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from robot_tracking.io.path_files.units import LENGTHS, PLAIN, SPEEDS, TIMES, TURNS

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
ANGLES = ("roll", "pitch", "yaw")
ROTATION_VECTOR = ("rx", "ry", "rz")
AXIS = ("i", "j", "k")
ORIENTATIONS = {
    "a quaternion": QUATERNION,
    "roll, pitch, yaw": ANGLES,
    "a rotation vector": ROTATION_VECTOR,
    "a tool axis": AXIS,
}
UNITS: dict[str, dict[str, float]] = {
    **dict.fromkeys(POSITION, LENGTHS),
    "t": TIMES,
    **dict.fromkeys(QUATERNION, PLAIN),
    **dict.fromkeys((*ANGLES, *ROTATION_VECTOR), TURNS),
    **dict.fromkeys(AXIS, PLAIN),
    "speed": SPEEDS,
    "dwell": TIMES,
    "nanosec": {"ns": 1e-9},
    "frame": {},
}
"""Every quantity that a column can hold, with its units."""

_BARE = (
    (r"(?:t|time|timestamp|stamp|secs?|seconds|timefromstart)()", "t"),
    (r"(?:nsecs?|nanosecs?)()", "nanosec"),
    (r"(?:pose|tool|tcp)?(?:p|pos|position)?([xyz])(?:pos|position|coord|coordinate)?", ""),
    (r"(?:pose|tool|tcp)?(?:q|quat|quaternion|ori|orientation)([xyzw])", "q"),
    (r"(w)", "q"),
    (r"(?:tool|tcp)?(roll|pitch|yaw)", ""),
    (r"(?:rotvec|rotationvector|axisangle)([xyz])", "r"),
    (r"([ijk])", ""),
    (r"(?:tool|tcp)?(?:speed|v|vel|velocity|feed|feedrate)()", "speed"),
    (r"(?:dwell|wait|pause)(?:time)?()", "dwell"),
    (r"(?:frame|frameid|referenceframe)()", "frame"),
)
_ALL_UNITS = {unit for units in UNITS.values() for unit in units}
_SPEED_UNIT = re.compile(rf"(.+?)(?: in |[ _/,-]+)({'|'.join(map(re.escape, SPEEDS))})")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+")
_OF_TURN = re.compile(r"\b(q|quat|quaternion|ori|orient|orientation|rot|rotation)\b")
_OF_PLACE = re.compile(
    r"\b(p|pos|position|pose|translation|trans|point|tcp|tool|tip|ee|eef|effector|flange|cart"
    r"|cartesian|actual|measured|current|target|desired|ref|reference|cmd|robot|world)\b"
)
_OF_OTHER = re.compile(
    r"\b(v|vel|velocity|speed|twist|linear|angular|a|acc|accel|acceleration|f|force|torque|wrench"
    r"|err|error|cov|covariance|std|sigma|rate|dot|delta|diff|offset|euler|rpy|normal|axis)\b"
)
_LIKE_ORIENTATION = re.compile(
    r"(tool|tcp|ee)?(r[xyzw]|[non][xyz]|[xyz](rot|angle)|[rm][0-3][0-3]|e[xyzw]|alpha|beta|gamma"
    r"|phi|theta|psi|heading|tilt|angle[xyz]?)"
    r"|.*(euler|rpy|orient|quat|rotation|rot[xyzw]|normal[xyz]|axis[xyz]|dir(ection)?[xyz]).*"
)


class Heading(NamedTuple):
    """`source` is whose quantity it is, as in `field.pose`. It is empty for a bare name."""

    quantity: str | None
    unit: str = ""
    source: str = ""


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """The quantity that a heading names, if any, and its unit."""
    if text.startswith("#") or len(text) > 200:
        return Heading(None)
    splits = (_split_brackets(text), _split_last_word(text))
    for name, unit in splits:
        for pattern, prefix in _BARE:
            if found := re.fullmatch(pattern, letters(name)):
                return Heading(prefix + found[1], unit)
    for name, unit in splits:
        quantity, source = _qualified(" ".join(_WORD.findall(name)).lower())
        if quantity and (unit or not splits[1][1] or quantity in ("t", "nanosec")):
            in_name = splits[1][1] if quantity == "t" and splits[1][1] in TIMES else ""
            return Heading(quantity, unit or in_name, source)
    return Heading(None, splits[0][1] or splits[1][1])


def is_unit(cell: str) -> bool:
    """Whether a cell holds only a unit, as in a row of units under the names."""
    return cell.lower().strip("[]() ") in _ALL_UNITS


def letters(text: str) -> str:
    """A heading without its bracketed unit, its case and its punctuation."""
    return re.sub(r"[\s_.:/'\"-]", "", _split_brackets(text)[0].lower())


def plain_name(text: str) -> str:
    """A heading's letters, without a unit in any spelling."""
    return letters(_split_last_word(text)[0] or text)


def of_one_body(position: Heading, other: Heading) -> bool:
    """Whether `other` can be of what `position` is of, unlike `imu_yaw` beside `ee_x`."""
    own = _OF_PLACE.sub("", _OF_TURN.sub("", other.source)).split()
    return set(own) <= {*position.source.split(), "end", "euler", "rpy", "angle", "angles"}


def may_be_orientation(text: str) -> bool:
    """Whether a heading that is not read may yet be part of the tool's orientation."""
    if read_heading(text).quantity in (*QUATERNION, *ANGLES):
        return True
    name = plain_name(text)
    if re.search("vel|rate|acc|cov|err|joint", name):
        return False
    return bool(_LIKE_ORIENTATION.fullmatch(name) or get_close_matches(name, ANGLES, 1, 0.75))


def may_be_timing(text: str) -> bool:
    """Whether a heading that names no quantity may yet say when, or how fast."""
    name = plain_name(text)
    return name in ("dt", "ts", "duration", "elapsed", "zeit", "temps", "tiempo", "tempo") or bool(
        get_close_matches(name, ("time", "timestamp", "speed"), 1, 0.75)
    )


def _qualified(words: str) -> tuple[str | None, str]:
    """The quantity at the end of a longer name, such as `field pose position x`, and the rest."""
    if found := re.fullmatch("t ?([xyz])", words):  # A translation, unless it is a torque.
        return found[1], "translation"
    if found := re.fullmatch(r"(.*)tcp pose ([0-5])", words):  # Universal Robots' RTDE.
        return (*POSITION, *ROTATION_VECTOR)[int(found[2])], found[1] + "tcp"
    if found := re.fullmatch(r"(.*(?:stamp|time|time from start)) (?:nsecs?|nanosecs?)", words):
        return "nanosec", found[1]
    if found := re.fullmatch(r"(.*\b(?:stamp|time|timestamp|time from start))(?: secs?)?", words):
        return "t", found[1]
    if found := re.fullmatch(r"(.*header) frame id", words):
        return "frame", found[1]
    found = re.fullmatch(r"(.+) (q?[xyzw]|[pt][xyz]|roll|pitch|yaw)", words)
    if not found and (found := re.fullmatch(r"([xyz]) (.+)", words)):
        found = re.fullmatch(r"(.+) (.)", f"{found[2]} {found[1]}")
    if not found:
        return None, ""
    source, last = found.groups()
    if last in ANGLES:
        is_other = _OF_OTHER.search(re.sub("euler|rpy", "", source))
        return (None if is_other else last), source
    if _OF_OTHER.search(source):
        return None, ""
    if last[0] == "q" or _OF_TURN.search(source):
        return "q" + last[-1], source
    return (last[-1] if last != "w" and _OF_PLACE.search(source) else None), source


def _split_brackets(text: str) -> tuple[str, str]:
    name, *unit = re.split(r"[\[(]", text, maxsplit=1)
    return name, "".join(unit).strip("]) ").lower()


def _split_last_word(text: str) -> tuple[str, str]:
    if speed := _SPEED_UNIT.fullmatch(text.lower()):
        return speed[1], speed[2]
    found = re.fullmatch(r"(.+?)(?: in |[ _/,-]+)([^ _/,-]+)", text)
    is_number = found and found[2] in PLAIN
    return (
        (found[1], found[2].lower()) if found and is_unit(found[2]) and not is_number else ("", "")
    )
