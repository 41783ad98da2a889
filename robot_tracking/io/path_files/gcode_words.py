"""The words in a line of G-code, and which codes are followed, passed over or refused.

The parsers on PyPI are unkept, or drop what they don't know. Here nothing may go unnoticed.
"""

import re
from dataclasses import dataclass

from robot_tracking.io.text_file import excerpt


def _codes(meanings: dict[str, str]) -> dict[str, str]:
    return {code: meaning for codes, meaning in meanings.items() for code in codes.split()}


MOST_WORDS = 40
MOTIONS = ("G0", "G1", "G2", "G3")
WORK_OFFSETS = ("G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3")
MODES = _codes(
    {
        "G0 G1 G2 G3 G80": "motion",
        "G17 G18 G19": "plane",
        "G20 G21": "unit",
        "G90 G91": "distance",
        "G90.1 G91.1": "centres",
        "G93 G94": "feed",
        "G61 G61.1 G64": "corners",
        " ".join(WORK_OFFSETS): "offset",
    }
)
"""The codes that hold until another of their group is given."""
FOLLOWED = {*MODES, "G4", "G9", "G92", "G92.1", "M2", "M30"}
IDLE = {"G8", "G15", "G40", "G49", "G50", "G69", "G98", "G99"}
"""Codes that turn off, or concern only, what is refused anyway."""
PASSED_OVER = _codes(
    {
        "M3 M4 M5 G96 G97 S": "the spindle or laser",
        "M7 M8 M9": "the coolant",
        "M6 T": "the choice of tool",
        "G43 H D": "the tool's size, for which robot.tcp stands",
        "M0 M1": "the wait for the operator, where the tool only stops",
        "E M82 M83 G10 G11": "the extruder",
        "M280 M300": "a servo or beeper, such as may lift a pen",
        " ".join(WORK_OFFSETS): "the work offset, for which path.frame stands",
        "G64": "the blending tolerance, for which path.tolerance stands",
    }
)
REFUSED = _codes(
    {
        "G28 G30": "moves to the machine's home",
        "G53": "moves in the machine's own coordinates",
        "G29 G31 G38.2 G38.3 G38.4 G38.5": "probes",
        "G41 G42 G41.1 G42.1": "shifts the path by the cutter's radius",
        "G73 G74 G76 G81 G82 G83 G84 G85 G86 G87 G88 G89": "is a canned cycle",
        "G5 G5.1 G5.2": "is a spline",
        "G32 G33 G33.1 G95": "moves with the spindle",
        "G7 G10 G16 G43.1 G51 G52 G68 M206 M218 M290 M428": "changes the coordinates",
        "M23 M24 M32 M97 M98 M99 M198 M808": "calls or repeats a program",
        "M6": "changes the tool after the work has begun",
        "M60 M125 M600 M701 M702": "parks the tool",
    }
)
IGNORABLE = ("G28", "G29", "G30", "G53", "M6")
"""The codes that `path.ignore` may name. None of them changes what later lines mean."""

_COMMENT = re.compile(r"\((?:[^()]|\([^()]*\))*\)|;.*|\*[0-9]+\s*$")
_MESSAGE = re.compile(r"\s*(?:N\d+\s*)?(M(?:11[578]|862\.\d|486|23|32))(?![\d.])", re.IGNORECASE)
_WORD = re.compile(r"([A-Z])([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))?")
_EXPONENT = re.compile(r"[A-Z][-+]?[0-9.]+e[-+]?[0-9]")


@dataclass(frozen=True)
class Block:
    """A line: its G and M codes, spelled as in `G1`, and the number after each other letter."""

    codes: list[str]
    words: dict[str, str]


def read_block(line: str) -> Block:
    """The line's words, or a ValueError."""
    if message := _MESSAGE.match(line):  # Free text follows these.
        return Block([message[1].upper()], {})
    bare = _COMMENT.sub("", line).replace("\u2212", "-")
    text = "".join(bare.split()).upper().removeprefix("/")
    if text == "%" or re.fullmatch(r"[O:][0-9]+", text):
        return Block([], {})
    if _EXPONENT.search(bare):
        raise ValueError(f"{excerpt(bare)} has an exponent, which G-code lacks. Write it out.")
    if re.search(r"[#\[]|^(N[0-9]+)?O", text):
        raise ValueError(
            f"{excerpt(bare)} has a parameter, an expression or a subroutine, which are not "
            "followed. Export plain moves."
        )
    found = _WORD.findall(text)
    # Only a code such as `G28 X Y` takes letters with no number.
    bare_letters = any(not number for _, number in found) and not re.match(
        r"(N\d+)?(M|G28)\d*", text
    )
    if _WORD.sub("", text) or bare_letters or any(a in "GM" and not n for a, n in found):
        raise ValueError(
            f"{excerpt(bare.strip())} is not G-code that can be followed. Write a letter and a "
            "number for each word, as in G1 X10.5, and put remarks in brackets."
        )
    if len(found) > MOST_WORDS:
        raise ValueError(
            f"more words than the limit of {MOST_WORDS}. Put each move on its own line."
        )
    block = Block([], {})
    for letter, number in found:
        if letter in "GM":
            block.codes.append(f"{letter}{float(number):g}")
        elif letter in block.words:
            raise ValueError(f"{letter} is given twice. Put each move on a line of its own.")
        elif letter != "N":
            block.words[letter] = number or "0"
    return block
