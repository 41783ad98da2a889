"""XML as URDF tools accept it, with no entities and bounded size."""

import re
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import MEGABYTE, UNREADABLE, excerpt, read_text

MOST_URDF_BYTES = 10 * MEGABYTE
MOST_ELEMENTS = 200_000
MOST_XML_DEPTH = 100

_DECLARATION = re.compile(r"\A[\s\ufeff]*<\?xml\s[^>]*\?>")
_COMMENT = re.compile(r"<!--(.*?)(-->|\Z)", re.DOTALL)


def read_xml_text(path: Path) -> str:
    """A URDF or xacro file's text, fit for a strict parser and with its line numbers kept."""
    return _tidy(read_text(path, "robot.urdf", MOST_URDF_BYTES))


def parse_xml(text: str, name: str, key: str = "robot.urdf") -> Element:
    """The root element. Prefixes stay in the tags, since URDFs often leave them undeclared."""
    parser = expat.ParserCreate()
    builder = TreeBuilder()
    depth = elements = 0

    def refuse(finding: str) -> NoReturn:
        raise InputError(f"{key}: {name}, line {parser.CurrentLineNumber}: {finding}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth += 1
        elements += 1
        if depth > MOST_XML_DEPTH:
            refuse(f"elements nest deeper than the limit of {MOST_XML_DEPTH}. Flatten them.")
        if elements > MOST_ELEMENTS:
            refuse(f"more elements than the limit of {MOST_ELEMENTS}. Remove some.")
        if tag in ("link", "joint") and UNREADABLE in attributes.get("name", ""):
            refuse(
                f"the name {excerpt(attributes['name'])} is in an unknown encoding. "
                "Save the file as UTF-8."
            )
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def doctype(_name: str, _system: str | None, _public: str | None, defines: int) -> None:
        if defines:
            instead = "use xacro properties" if key == "robot.urdf" else "write their values out"
            refuse(f"XML entities are not expanded. Remove the DOCTYPE, and {instead}.")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = doctype
    if not text.strip():
        raise InputError(f"{key}: {name} is empty. Check that it is the right file.")
    try:
        parser.Parse(_tidy(text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{key}: {name}, line {error.lineno}, column {error.offset + 1}: "
            f"broken XML, {expat.ErrorString(error.code)}. Mend the file there."
        ) from None
    return builder.close()


def _tidy(text: str) -> str:
    # Once decoded, the declaration can only mislead.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    return _COMMENT.sub(_legal_comment, text)


def _legal_comment(comment: re.Match[str]) -> str:
    # ROS's parser allows rules of dashes in a comment, and XML does not.
    if "--" in comment[1] or comment[1].endswith("-"):
        return f"<!--{comment[1].replace('-', '=')}{comment[2]}"
    return comment[0]
