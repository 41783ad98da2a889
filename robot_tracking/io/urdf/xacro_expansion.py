"""Expands xacro in a process of its own.

xacro keeps global state and evaluates Python expressions, so only a process can bound its time and
memory. That process runs this module: a JSON request comes in and a JSON answer goes out.
"""

import contextlib
import io
import json
import os
import re
import resource
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.dom import minidom

from robot_tracking.errors import InputError, suggest
from robot_tracking.io.text_file import MEGABYTE
from robot_tracking.io.urdf.packages import find_package
from robot_tracking.io.urdf.xml_text import MOST_URDF_BYTES, parse_xml, read_xml_text

MOST_EXPANSIONS = 10_000
MOST_SECONDS = 10
MOST_MEMORY = 1000 * MEGABYTE

# A package that only holds meshes may be absent, so its lack is an error only once a file is read.
_ABSENT = "/absent-ros-package/"
_ABSENT_PACKAGE = re.compile(_ABSENT + r"([\w.-]+)")
_RUNAWAY = "Look for a macro or an include that repeats itself, or a runaway expression."


def expand_xacro(path: Path, arguments: Mapping[str, str], seconds: int = MOST_SECONDS) -> str:
    """The plain URDF that the file expands to, within `seconds` of processor time."""
    request = {"path": str(path.absolute()), "arguments": dict(arguments), "seconds": seconds}
    too_slow = InputError(
        f"robot.urdf: {path.name} takes longer to expand than the limit of {seconds} s. {_RUNAWAY}"
    )
    code = str(Path(__file__).resolve().parents[3])
    try:
        child = subprocess.run(
            [sys.executable, "-c", _CHILD, json.dumps([code, *filter(None, sys.path)])],
            input=json.dumps(request).encode(),
            capture_output=True,
            timeout=6 * seconds,
        )
    except subprocess.TimeoutExpired:
        raise too_slow from None
    if child.returncode == -signal.SIGXCPU:
        raise too_slow
    if child.returncode != 0:
        last = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            f"robot.urdf: xacro stopped on {path.name}: {last or child.returncode}. "
            "Expand the file with xacro yourself, and name the result."
        )
    answer = json.loads(child.stdout)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return str(answer["urdf"])


# The parent's path, and not the working directory, decides which code the child imports.
_CHILD = (
    "import sys; sys.path.pop(0) if not sys.path[0] else None; import json; "
    f"sys.path[:] = json.loads(sys.argv[1]); from {__name__} import _serve; _serve()"
)


def _serve() -> None:
    request = json.load(sys.stdin)
    _bound_this_process(request["seconds"])
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            answer = {"urdf": _Expansion(Path(request["path"]), request["arguments"]).run()}
    except InputError as error:
        answer = {"refusal": str(error)}
    json.dump(answer, sys.stdout)


def _bound_this_process(seconds: int) -> None:
    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: round(sum(os.times()[:2])) + seconds}
    with contextlib.suppress(OSError):
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limits[resource.RLIMIT_AS] = pages * resource.getpagesize() + MOST_MEMORY
    for kind, limit in limits.items():
        # This fails only where the limit is already tighter.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(kind, (limit, resource.getrlimit(kind)[1]))


class _Expansion:
    """One run of xacro, with our file reader and package lookup in place of its own."""

    def __init__(self, path: Path, arguments: dict[str, str]) -> None:
        import xacro
        import xacro.substitution_args

        self._xacro = xacro
        self._path = path
        self._arguments = arguments
        self._texts: dict[str, str] = {}
        self._packages: dict[str, Path | None] = {}
        self._expansions = 0
        self._call_macro = xacro.handle_macro_call
        xacro.parse = self._parse
        xacro.handle_macro_call = self._counted_call
        xacro.substitution_args._eval_find = self._find
        xacro.substitution_args._eval_dict["find"] = self._find

    def run(self) -> str:
        try:
            document = self._xacro.process_file(str(self._path), mappings=dict(self._arguments))
            text = document.documentElement.toxml()
        except Exception as error:
            raise self._refusal(error) from None
        if len(text) > MOST_URDF_BYTES:
            raise InputError(
                f"robot.urdf: {self._path.name} expands to more than the limit of "
                f"{MOST_URDF_BYTES / MEGABYTE:g} MB. {_RUNAWAY}"
            )
        self._refuse_unknown_arguments()
        return re.sub(f"(file://)?{_ABSENT}", "package://", text)

    def _find(self, name: str) -> str:
        if name not in self._packages:
            self._packages[name] = find_package(name, self._path.resolve().parent)
        return str(self._packages[name] or _ABSENT + name)

    def _parse(self, _source: None, filename: str) -> minidom.Document:
        self._count()
        if not os.path.exists(filename):
            # In this form, xacro passes over an optional include.
            self._xacro.filestack.pop()
            raise self._xacro.XacroException(f"{filename} does not exist", exc=FileNotFoundError())
        if filename not in self._texts:
            self._texts[filename] = read_xml_text(Path(filename))
            parse_xml(self._texts[filename], Path(filename).name)
        return minidom.parseString(self._texts[filename])

    def _counted_call(self, node: Any, *tables: Any) -> Any:
        if node.tagName.startswith("xacro:"):
            self._count()
        return self._call_macro(node, *tables)

    def _count(self) -> None:
        self._expansions += 1
        if self._expansions > MOST_EXPANSIONS:
            raise InputError(
                f"robot.urdf: {self._path.name} makes more macro calls and includes than the "
                f"limit of {MOST_EXPANSIONS}. {_RUNAWAY}"
            )

    def _refusal(self, error: BaseException) -> InputError:
        cause = error
        while isinstance(inner := getattr(cause, "exc", None), BaseException):
            cause = inner
        if isinstance(cause, InputError):
            return cause
        file = Path((self._xacro.filestack or [self._path])[-1]).name
        said = " ".join(str(error).split())[:400]
        if isinstance(cause, RecursionError | MemoryError):
            finding = f"the expansion does not end. {_RUNAWAY}"
        elif absent := _ABSENT_PACKAGE.search(str(error)):
            finding = (
                f"the package '{absent[1]}' was not found. Source its workspace, put it beside "
                "this file's package, or add its folder to ROS_PACKAGE_PATH."
            )
        elif isinstance(cause, self._xacro.substitution_args.ArgException):
            finding = f"the argument '{cause}' has no value. Set robot.xacro_args.{cause}:=VALUE."
        elif "unbound prefix" in said:
            finding = f'{said}. Declare it, as in xmlns:xacro="http://www.ros.org/wiki/xacro".'
        else:
            finding = f"xacro says: {said}. Mend the file, or check robot.xacro_args."
        return InputError(f"robot.urdf: {file}: {finding}")

    def _refuse_unknown_arguments(self) -> None:
        known = {
            declared or used
            for text in self._texts.values()
            for declared, used in re.findall(
                r"""<xacro:arg\s[^<>]*?name\s*=\s*["']([^"']+)|\barg[ ('"]+([\w.-]+)['"]?\s*\)""",
                text,
            )
        }
        for name in sorted(self._arguments.keys() - known):
            way_out = suggest(name, sorted(known)) if known else "Leave out robot.xacro_args."
            raise InputError(f"robot.urdf: {self._path.name} has no argument '{name}'. {way_out}")
