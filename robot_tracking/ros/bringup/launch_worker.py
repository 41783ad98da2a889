"""The process that answers the launch files' questions. launch_link.py is the other end."""

from __future__ import annotations

import contextlib
import json
import signal
import socket
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from robot_tracking.errors import Fault, InputError

if TYPE_CHECKING:
    from robot_tracking.ros.bringup.launch_endings import Launched

_NEEDED = ("pinocchio", "scipy", "rosbags", "lz4", "plotly", "jinja2", "rclpy")


class _Worker:
    """Each public method answers one question. They import late, so as to say what is missing."""

    launched: Launched | None = None

    def keys(self) -> dict[str, str]:
        from importlib.util import find_spec

        if missing := [name for name in _NEEDED if find_spec(name) is None]:
            raise InputError(f"it lacks {', '.join(missing)}")
        try:
            from robot_tracking.ros.bringup.launch_arguments import key_descriptions
        except ImportError as error:
            raise InputError(str(error)) from None
        return key_descriptions()

    def begin(self, kind: str, given: dict[str, str], own: list[str], alone: bool) -> Any:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Nothing runs yet, so just end.
        from robot_tracking.ros.bringup.launch_start import start

        signal.signal(signal.SIGINT, signal.SIG_IGN)
        self.launched = start(kind, given, own, alone)
        return asdict(self.launched.take_orders())

    def step(self, events: list[list[Any]]) -> Any:
        assert self.launched is not None
        return asdict(self.launched.step(events))


def main() -> None:
    """Answer on the socket that the argument names, until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    worker, lines = _Worker(), socket.socket(fileno=int(sys.argv[1])).makefile("rw", -1)
    try:
        with contextlib.suppress(ConnectionError), lines:
            while line := lines.readline():
                question, *arguments = json.loads(line)
                try:
                    reply = {"answer": getattr(worker, question)(*arguments)}
                except (InputError, Fault) as error:
                    reply = {"refusal": str(error)}
                print(json.dumps(reply), file=lines, flush=True)
    finally:
        if worker.launched is not None:
            worker.launched.abandon()


if __name__ == "__main__":
    main()
