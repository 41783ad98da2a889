"""How a run of nodes ends, for the command line and the launch files alike. No ROS is imported."""

from __future__ import annotations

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


class RunEnding:
    """Tell it of each Ctrl-C and each exit, and call `tick` often, until no node is `running`.

    It never makes the controller or the watchdog let go of the arm: only the user does.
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
        self._interrupted = self._refused = False
        self._kill_at: float | None = None
        self._over_at: float | None = None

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

    def exited(self, name: str, status: int) -> None:
        """A node has ended."""
        spec, notice = self.running.pop(name), death_notice(name, status)
        expected = (
            self._kill_at is not None or -status in (signal.SIGTERM, END_RUN) and self._ending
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
            self._send_all(signal.SIGKILL)
        if self.summary is not None:
            return
        status = self._folder.left_status()
        if status is None and self._has_keeper:
            return
        self._over_at = self._over_at or now
        if "recorder" in self.running:
            if now - self._over_at > 2 * GRACE:  # Frozen, while the arm is still being held.
                self._send("recorder", signal.SIGKILL)
            return
        reason = self._reason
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

    def _send_all(self, number: int) -> None:
        for name in self.running:
            self._send(name, number)
