"""The pairs of links that an SRDF allows to touch."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import read_text
from robot_tracking.io.urdf.xml_text import MOST_URDF_BYTES, parse_xml


@dataclass(frozen=True)
class AllowedContacts:
    """`pairs` may touch, and so may each of `links` with any other link but for `exceptions`."""

    pairs: frozenset[frozenset[str]] = frozenset()
    links: frozenset[str] = frozenset()
    exceptions: frozenset[frozenset[str]] = frozenset()

    def between_links(self, first: str, second: str) -> bool:
        """Whether two of the arm's links may touch."""
        pair = frozenset((first, second))
        return pair in self.pairs or bool(pair & self.links and pair not in self.exceptions)

    def with_obstacle(self, link: str, obstacle: str) -> bool:
        """Whether a link may touch an obstacle. Only a pair that names both allows that."""
        return frozenset((link, obstacle)) in self.pairs

    @property
    def names(self) -> frozenset[str]:
        """Every name that it mentions."""
        return self.links.union(*self.pairs, *self.exceptions)


def read_srdf(file: str | None) -> AllowedContacts:
    """What the file allows; nothing if there is no file."""
    if file is None:
        return AllowedContacts()
    path = Path(file)
    text = read_text(path, "robot.srdf", MOST_URDF_BYTES)
    root = parse_xml(text, path.name, key="robot.srdf")
    if root.tag != "robot" or root.find("link") is not None:
        raise InputError(
            f"robot.srdf: {path.name} is not an SRDF. Name the file with <disable_collisions> "
            "that MoveIt's setup assistant wrote."
        )
    if any(element.tag.startswith("xacro:") for element in root.iter()):
        raise InputError(
            f"robot.srdf: {path.name} has xacro macros. Expand it with xacro, and name the result."
        )

    def named(tag: str, *keys: str) -> frozenset[frozenset[str]]:
        found = [[element.get(key, "") for key in keys] for element in root.findall(tag)]
        if not all(map(all, found)):
            raise InputError(
                f"robot.srdf: in {path.name}, a <{tag}> lacks {' or '.join(keys)}. Add it."
            )
        return frozenset(map(frozenset, found))

    return AllowedContacts(
        named("disable_collisions", "link1", "link2"),
        frozenset().union(*named("disable_default_collisions", "link")),
        named("enable_collisions", "link1", "link2"),
    )
