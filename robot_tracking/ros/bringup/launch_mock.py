"""A launched run on mock hardware, which comes up before the nodes and goes down after them."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from robot_tracking.errors import InputError
from robot_tracking.ros.bringup.graph import GRACE
from robot_tracking.ros.bringup.launch_endings import LaunchedRun
from robot_tracking.ros.bringup.launch_link import INTERRUPTED, Program
from robot_tracking.ros.bringup.mock_hardware import SPAWNER, MockHardware


class MockedRun(LaunchedRun):
    """Calls `start_nodes` once the spawner has activated the controllers."""

    def __init__(self, mock: MockHardware, start_nodes: Callable[[LaunchedRun], None]) -> None:
        super().__init__()
        self._start_nodes, self._environment = start_nodes, mock.environment
        self._hardware = {program.name for program in mock.programs if program.kept}
        self._coming_up, self._holds = True, mock.settings.hardware.command == "effort"
        self._kill_at: float | None = None
        self.log(mock.notice)
        self.start(mock.programs)

    def start(self, programs: Sequence[Program]) -> None:
        """Have these started, and kept to this machine."""
        super().start(
            [replace(it, environment=it.environment | self._environment) for it in programs]
        )

    def on_leave(self, interrupted: bool) -> None:
        super().on_leave(interrupted)
        if self._coming_up:
            self._coming_up, self.failure = False, INTERRUPTED

    def on_exit(self, name: str, status: int) -> None:
        super().on_exit(name, status)
        if not self._coming_up:
            return  # In a run, the controller meets the death of the mock as it would a driver's.
        self._coming_up = False
        if name != SPAWNER or status:
            self.failure = (
                f"mock: {name} ended with status {status} before the controllers were active. "
                "Its own words are above."
            )
            return
        try:
            self._start_nodes(self)
        except InputError as error:
            self.failure = str(error)

    def on_tick(self) -> None:
        if self._holds and self.ending is not None and self._folder.left_status() is not None:
            # The run is over, and a mock may fall: it needs no hand-over, nor a second Ctrl-C.
            self._holds = False
            self.ending.release()
        super().on_tick()
        if self._coming_up or self.ending is not None:
            return
        if self._kill_at is None:
            self._kill_at = time.monotonic() + GRACE
            for name in self._hardware:
                self.send(name, signal.SIGINT)
        elif time.monotonic() > self._kill_at:
            for name in self._hardware:
                self.send(name, signal.SIGKILL)
