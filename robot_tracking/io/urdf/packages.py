"""Finds ROS packages and the files in them, with or without a ROS installation."""

import os
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import MEGABYTE, read_text
from robot_tracking.io.urdf.bundled import PACKAGE, share_directory

_LEVELS_UP = 5
_MOST_FOLDERS = 500
_IN_PACKAGE = re.compile(r"(?:package|model)://([^/]+)/(.*)|(?:file://)?\$\(find +([^ )]+)\)/(.*)")


def find_package(name: str, directory: Path | None) -> Path | None:
    """The folder that `$(find name)` means in a file of `directory`."""
    return next(_candidates(name, directory), None)


def find_resource(uri: str, directory: Path | None) -> Path | None:
    """The local file that a URDF in `directory` means by `uri`, if it is there."""
    uri = uri.strip().replace("\\", "/")
    if found := _IN_PACKAGE.fullmatch(uri):
        package, inside = found[1] or found[3], found[2] or found[4] or ""
        folders = _candidates(package, directory)
    elif "://" in uri.removeprefix("file://"):
        return None
    else:
        inside = uri.removeprefix("file://")
        beside = [] if directory is None else [directory, directory.parent]
        folders = iter([Path("/")] if inside.startswith("/") else beside)
        inside = inside.lstrip("/")
    for folder in folders:
        for spelling in (inside, unquote(inside)):
            if os.path.isfile(file := folder / spelling.lstrip("/")):
                return file
    return None


def in_sourced_package(uri: str) -> bool:
    """Whether ROS's own tools, which know only the ament index, can open this address."""
    found = re.fullmatch(r"package://([^/]+)/(.*)", uri)
    return found is not None and any(
        os.path.isfile(prefix / "share/ament_index/resource_index/packages" / found[1])
        and os.path.isfile(prefix / "share" / found[1] / found[2])
        for prefix in _folders_in("AMENT_PREFIX_PATH")
    )


def _candidates(name: str, directory: Path | None) -> Iterator[Path]:
    """Folders that may be the package: those that declare its name, then those that bear it."""
    if not re.fullmatch(r"\w[\w.-]*", name):
        return
    namesakes = []
    for folder in _nearby(name, directory):
        declared = _declared_name(folder)
        if declared == name or (declared is None and folder.name == name):
            yield folder
        else:
            namesakes.append(folder)
    yield from namesakes


def _nearby(name: str, directory: Path | None) -> Iterator[Path]:
    """Folders that go by this name: where ROS would look, and then around the file."""
    # An installed package is in PREFIX/share, which is all that the ament index says of it.
    for prefix in _folders_in("AMENT_PREFIX_PATH"):
        for spelling in dict.fromkeys([name, _plain(name), name.replace("_", "-")]):
            if os.path.isdir(prefix / "share" / spelling):
                yield prefix / "share" / spelling
    for root in _folders_in("ROS_PACKAGE_PATH"):
        yield from _search(name, root, levels=4)
    if name == PACKAGE:
        yield share_directory()
    if directory is None:
        return
    directory = directory.absolute()
    above = [directory, *directory.parents]
    yield from (folder for folder in above if _goes_by(name, folder, _declared_name(folder)))
    for folder in above[: min(_LEVELS_UP, len(above) - 1)]:
        yield from _search(name, folder, levels=2)


def _folders_in(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _search(name: str, root: Path, levels: int) -> Iterator[Path]:
    """Breadth first and bounded, so that a file in a crowded folder still loads at once."""
    if _declared_name(root / name):
        yield root / name
    waiting = deque([(root, 0)])
    for _ in range(_MOST_FOLDERS):
        if not waiting:
            return
        folder, level = waiting.popleft()
        declared = _declared_name(folder)
        if (declared or level <= 1) and _goes_by(name, folder, declared):
            yield folder
        elif declared is None and level < levels and len(waiting) < _MOST_FOLDERS:
            waiting.extend((child, level + 1) for child in _subfolders(folder))


def _subfolders(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            visible = (entry for entry in entries if not entry.name.startswith("."))
            return sorted(Path(e) for e in islice(visible, 10 * _MOST_FOLDERS) if e.is_dir())
    except OSError:
        return []


def _goes_by(name: str, folder: Path, declared: str | None) -> bool:
    return _plain(name) in (_plain(folder.name), _plain(declared or ""))


def _plain(name: str) -> str:
    """ROS 2 forbids hyphens in a package's name, so older packages go by both spellings."""
    return name.replace("-", "_")


def _declared_name(folder: Path) -> str | None:
    if not os.path.isfile(folder / "package.xml"):
        return None
    try:
        manifest = read_text(folder / "package.xml", "robot.urdf", MEGABYTE)
    except InputError:
        return None
    found = re.search(r"<name>\s*([\w.-]+)\s*</name>", manifest)
    return found[1] if found else None
