"""From what the user names as `robot.urdf` to the text of a plain URDF."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from robot_tracking.errors import InputError, suggest
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.io.urdf.packages import find_resource
from robot_tracking.io.urdf.xacro_expansion import expand_xacro
from robot_tracking.io.urdf.xml_text import parse_xml, read_xml_text

__all__ = ["UrdfSource", "find_resource", "load_urdf", "mesh_directory", "parse_xml"]


@dataclass(frozen=True)
class UrdfSource:
    """A URDF with every macro expanded and no encoding declared."""

    text: str
    name: str
    """The file's name, for messages."""
    directory: Path | None
    """Where the search for meshes begins, if the text came from a file."""


def load_urdf(source: str, xacro_args: Mapping[str, str] | None = None) -> UrdfSource:
    """Reads a `.urdf` or `.xacro` file, a `package://` address of one, or a bundled arm."""
    path = _locate(source)
    text = read_xml_text(path)
    root = parse_xml(text, path.name)
    if path.suffix.lower() == ".xacro" or _holds_xacro(root):
        text = expand_xacro(path, {name: str(value) for name, value in (xacro_args or {}).items()})
        root = parse_xml(text, f"the expansion of {path.name}")
    elif xacro_args:
        raise InputError(
            f"robot.urdf: {path.name} is a plain URDF and takes no arguments. "
            "Leave out robot.xacro_args, or name the xacro file."
        )
    if root.tag != "robot":
        raise InputError(
            f"robot.urdf: {path.name} begins with <{root.tag}>, and a URDF with <robot>. "
            "Name the arm's URDF or xacro file."
        )
    if root.find("link") is None:
        raise InputError(
            f"robot.urdf: {path.name} has no links. If it only defines macros, "
            "name the file that calls them."
        )
    return UrdfSource(text, path.name, path.resolve().parent)


def mesh_directory(source: str | None) -> Path | None:
    """The `directory` that `load_urdf` gave for `source`, for a stored copy of its text.

    The file is not opened, and may be gone while its meshes are still there.
    """
    if not source:
        return None
    try:
        path = _locate(source)
    except InputError:
        return None
    return path.resolve().parent if os.path.isdir(path.parent) else None


def _locate(source: str) -> Path:
    path = Path(os.path.expanduser(source) if "\0" not in source else source)
    if os.path.isfile(path):
        return path
    if "://" in source or source.startswith("$(find"):
        if found := find_resource(source, Path.cwd()):
            return found
        raise InputError(
            f"robot.urdf: {source} is not on this machine. Source its workspace, or give its path."
        )
    arms = bundled_arms()
    if arm := arms.get(source.removesuffix(".urdf")):
        return arm
    if not path.suffix and os.sep not in source and not os.path.exists(source or " "):
        raise InputError(
            f"robot.urdf: '{source}' is neither a file nor a bundled arm. {suggest(source, arms)}"
        )
    return path


def _holds_xacro(root: Element) -> bool:
    # Expanded files often keep xmlns:xacro, and ${...} in the settings of simulator plug-ins.
    return any(element.tag.startswith("xacro:") for element in root.iter()) or any(
        "${" in value or "$(arg " in value
        for part in root
        if part.tag in ("link", "joint")
        for element in part.iter()
        if element.tag != "mesh"
        for value in element.attrib.values()
    )
