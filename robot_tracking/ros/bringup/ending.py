"""How a run of nodes ends, for the command line and the launch files alike. No ROS is imported."""

from __future__ import annotations

import contextlib
import signal
import time
from collections.abc import Callable, Sequence
from typing import Any

from robot_tracking.analysis.summary_table import summary_table
from robot_tracking.commands.analyze import finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import EXIT_REFUSED, EXIT_STOPPED
from robot_tracking.ros.bringup.graph import GRACE, NodeSpec, death_notice
from robot_tracking.ros.runtime.roles import ARM_KEEPERS, END_RUN

RECORDER_TIMEOUT = 2 * GRACE
"""Seconds for which a recorder may write nothing, once the run is over, before it is killed."""
_LONGEST_WAIT = 600.0


class RunEnding:
    """Tell it of each Ctrl-C and each exit, and call `tick` often, until no node is `running`.

    It never makes the controller or the watchdog let go of the arm: only the user does, or
    the launcher of a mock.
    """

    def __init__(
        self,
        specs: Sequence[NodeSpec],
        folder: RunFolder,
        send: Callable[[str, int], None],
        say: Callable[[str], None],
    ) -> None:
        self.running = {spec.name: spec for spec in specs}
        self.summary: dict[str, Any] | None = None
        self._folder, self._send, self._say = folder, send, say
        self._reason: str | None = None
        self._recorder_failure: str | None = None
        self._killed: set[str] = set()
        self._interrupted = self._refused = False
        self._kill_at: float | None = None
        self._over_at: float | None = None
        self._bag_size, self._bag_grew_at, self._said_waiting = -1, 0.0, False

    @property
    def exit_status(self) -> int:
        """0 done; 2 refused, and nothing moved; 3 stopped."""
        if self.summary is not None and self.summary["status"] == "completed":
            return 0
        return EXIT_REFUSED if self._refused else EXIT_STOPPED

    def interrupt(self) -> None:
        """Ctrl-C: brake, or let go of an arm that is being held after the run."""
        self._interrupted = True
        # SIGINT would make a node that is still importing print a traceback.
        self._send_all(signal.SIGTERM)

    def release(self) -> None:
        """Once the run is over, let go of the arm as Ctrl-C would, and disturb no other node."""
        self._interrupted = True
        if keeper := next((name for name in ARM_KEEPERS if name in self.running), None):
            self._send(keeper, signal.SIGTERM)

    def exited(self, name: str, status: int) -> None:
        """A node has ended."""
        spec, notice = self.running.pop(name), death_notice(name, status)
        if name == "recorder" and spec.essential:  # A simulation has no result but its bag.
            stuck = name in self._killed and notice
            self._recorder_failure = "the recorder was stuck, and was killed" if stuck else notice
        expected = (
            self._kill_at is not None
            or name in self._killed
            or (-status in (signal.SIGTERM, END_RUN) and self._ending)
        )
        if notice is None and name in ARM_KEEPERS:
            self._refused = self._refused or status == EXIT_REFUSED
            if name == "controller" or status:  # A watchdog that never acted holds no arm.
                self._kill_at = self._kill_at or time.monotonic() + GRACE
        elif notice is not None and not expected:
            going_on = "" if spec.essential else " The run goes on without it."
            self._say(f"{notice[0].upper()}{notice[1:]}.{going_on}")
        if self._folder.left_status() is None and (spec.essential or not self._has_keeper):
            if notice is not None and not self._interrupted:
                self._reason = self._reason or notice
            if status or name == "controller":
                self._send_all(END_RUN)
        if not self._has_keeper:
            self._kill_at = self._kill_at or time.monotonic() + GRACE

    def tick(self) -> None:
        """Kill what is stuck, and write the results once the run is over."""
        now = time.monotonic()
        if self._kill_at is not None and now > self._kill_at:
            for name in self.running.keys() - {"recorder"}:
                self._kill(name)
        if self.summary is not None:
            return
        status = self._folder.left_status()
        if status is None and self._has_keeper:
            return
        self._over_at = self._over_at or now
        if "recorder" in self.running:
            self._wait_for_recorder(now, now - self._over_at)
            return
        reason = self._reason
        if status is not None and status.reason is None:
            reason = reason or self._recorder_failure
        if status is None and reason is None:
            reason = "interrupted by the user" if self._interrupted else "the controller gave up"
        self.summary = finish_run(self._folder, status, reason)
        self._say(f"{summary_table(self.summary)}\nReport: {self._folder.report}")

    def close(self) -> None:
        """Call once no node is running."""
        self.tick()
        self._folder.clear_status()

    @property
    def _has_keeper(self) -> bool:
        return any(name in self.running for name in ARM_KEEPERS)

    @property
    def _ending(self) -> bool:
        return self._interrupted or self._reason is not None

    def _wait_for_recorder(self, now: float, waited: float) -> None:
        """On a busy machine it may be far behind. It is killed only once its bag stops growing."""
        size = 0
        with contextlib.suppress(OSError):
            size = sum(file.stat().st_size for file in self._folder.bag.iterdir())
        if size != self._bag_size and waited < _LONGEST_WAIT:
            self._bag_size, self._bag_grew_at = size, now
            if waited > GRACE and not self._said_waiting:
                self._said_waiting = True
                self._say("The recorder has fallen behind. Waiting while it writes the bag.")
        elif now - self._bag_grew_at > RECORDER_TIMEOUT:
            self._kill("recorder")

    def _kill(self, name: str) -> None:
        if name not in self._killed:
            self._killed.add(name)
            self._say(f"The {name} node is stuck, and is being killed.")
        self._send(name, signal.SIGKILL)

    def _send_all(self, number: int) -> None:
        for name in self.running:
            self._send(name, number)
