"""The link from `ros2 launch` to a worker process that has the package's dependencies.

apt's `ros2` runs the system's Python, which never sees the virtual environment that the package
was built in. So the launch files decide nothing themselves: a worker, in the interpreter of the
build, says what to start and what to signal. This module needs only the standard library.
"""

from __future__ import annotations

import json
import os
import signal
import socket
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from robot_tracking.errors import Fault, InputError
from robot_tracking.io.urdf.bundled import PACKAGE

WORKER = "robot_tracking.ros.bringup.launch_worker"
INTERRUPTED = "Interrupted before anything moved."


@dataclass(frozen=True)
class Program:
    """A process for launch_ros to start. With no `package`, `executable` is a file.

    A `kept` one takes no part in launch's shutdown, and gets only the signals that are ordered.
    """

    name: str
    package: str | None
    executable: str
    namespace: str
    environment: dict[str, str]
    arguments: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    remappings: dict[str, str] = field(default_factory=dict)
    kept: bool = False


@dataclass
class Orders:
    """What the worker wants done. With `over`, launch has nothing more to ask."""

    start: list[Program] = field(default_factory=list)
    signals: list[tuple[str, int]] = field(default_factory=list)
    close: list[str] = field(default_factory=list)
    """Programs to end in launch's usual way."""
    log: list[str] = field(default_factory=list)
    over: bool = False
    failure: str | None = None


class WorkerLink:
    """One worker process, which answers one question at a time. It ends when the link closes."""

    def __init__(self, interpreter: str) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            # Out of the terminal's process group, it hears of Ctrl-C only through `interrupt`.
            self._process = subprocess.Popen(
                [interpreter, "-m", WORKER, str(theirs.fileno())],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
            self._lines = ours.makefile("rw", encoding="utf-8")

    def ask(self, question: str, *arguments: Any) -> Any:
        """The answer. Raises InputError if the worker refuses, and Fault if it is gone."""
        try:
            self._lines.write(json.dumps([question, *arguments]) + "\n")
            self._lines.flush()
            reply = json.loads(self._lines.readline())
        except (OSError, ValueError):
            raise Fault(f"the launch worker died (exit status {self._process.wait()})") from None
        if "refusal" in reply:
            raise InputError(reply["refusal"])
        return reply["answer"]

    def orders(self, question: str, *arguments: Any) -> Orders:
        """The answer to a question that is answered with orders."""
        answer = self.ask(question, *arguments)
        return Orders(**answer | {"start": [Program(**fields) for fields in answer["start"]]})

    def interrupt(self) -> None:
        """End a check or a search that is under way. At any other time it has no effect."""
        self._process.send_signal(signal.SIGINT)

    def close(self) -> None:
        """Let the worker go, and wait for it."""
        try:
            self._lines.close()
        except OSError:
            self._process.kill()
        self._process.wait()


def find_interpreter() -> tuple[str, dict[str, str]]:
    """The first Python that has the dependencies, and what `--show-args` says of each key."""
    lacks = []
    for interpreter in _interpreters():
        link = WorkerLink(interpreter)
        try:
            return interpreter, link.ask("keys")
        except (InputError, Fault) as error:
            lacks.append(f"{interpreter}: {error}")
        finally:
            link.close()
    raise InputError(
        f"No Python with the dependencies of {PACKAGE} was found ({'; '.join(lacks)}). Activate "
        "the virtual environment of docs/install.md, install what is missing, and build again "
        "with: python -m colcon build"
    )


def runs_alone(launch_file: str) -> bool:
    """Whether the command line names this launch file, rather than one that includes it."""
    file, words = Path(launch_file), sys.argv[1:]
    by_package = PACKAGE in words and file.name in words
    return by_package or any(
        word.endswith(file.name) and Path(word).resolve() == file.resolve() for word in words
    )


def ament_prefixes(package: str) -> list[Path]:
    """The sourced prefixes in which a package is installed, the foremost first."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    index = Path("share/ament_index/resource_index/packages", package)
    return [Path(prefix) for prefix in prefixes if os.path.isfile(prefix / index)]


def _interpreters() -> list[str]:
    """That of the build, which colcon wrote into the programs; the active one; and our own."""
    found = []
    for prefix in ament_prefixes(PACKAGE)[:1]:
        if (program := prefix / "lib" / PACKAGE / "robot-tracking").is_file():
            first_line = program.read_text(encoding="utf-8").partition("\n")[0]
            found.append(first_line.removeprefix("#!").strip().strip('"'))
    if environment := os.environ.get("VIRTUAL_ENV"):
        found.append(str(Path(environment, "bin", "python")))
    usable = [name for name in found if "python" in Path(name).name and os.access(name, os.X_OK)]
    return list(dict.fromkeys([*usable, sys.executable]))
