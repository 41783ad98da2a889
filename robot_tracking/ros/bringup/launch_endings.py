"""How a launched run ends, and how a launched replay does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from launch.action import Action
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.logging import get_logger

from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import Fault
from robot_tracking.model.bundled import PACKAGE
from robot_tracking.ros.bringup.ending import RunEnding
from robot_tracking.ros.bringup.graph import NodeSpec, death_notice
from robot_tracking.ros.bringup.launch_nodes import NodeGroup
from robot_tracking.ros.bringup.launch_view import Viewers
from robot_tracking.ros.runtime.roles import END_RUN


class _ViewedNodes(NodeGroup):
    """Nodes whose last scene stays on show, if all has gone well, until RViz is closed."""

    def __init__(self, specs: Sequence[NodeSpec], view: Viewers) -> None:
        super().__init__(specs)
        self._view, self._window_open, self._lingering = view, view.rviz is not None, False

    def execute(self, context: LaunchContext) -> list[Action]:
        nodes = super().execute(context)
        self._handle(ProcessExited, self._on_viewer_exit)
        return nodes

    def on_window_closed(self, status: int) -> None:
        """RViz has ended while the nodes run."""

    def leave_view(self) -> None:
        """Called once the nodes have ended well."""
        self._lingering = self._window_open and not self._context.is_shutdown
        if self._lingering:
            get_logger(PACKAGE).info("RViz stays open. Close it, or press Ctrl-C.")
        else:
            self.close(self._view.actions)

    def _on_viewer_exit(self, event: ProcessExited) -> None:
        if event.action is self._view.rviz:
            self._window_open = False
            if self._lingering:
                self.close(self._view.actions)
            elif self.running:
                self.on_window_closed(event.returncode)


class RunNodes(_ViewedNodes):
    """A run's nodes. It ends with the summary, and fails unless the run was completed."""

    def __init__(self, specs: Sequence[NodeSpec], folder: RunFolder, view: Viewers) -> None:
        super().__init__(specs, view)
        self._folder = folder
        self._ending = RunEnding(specs, folder, self.send, partial(print, flush=True))

    def on_interrupt(self) -> None:
        self._ending.interrupt()

    def on_shutdown(self) -> None:
        # It ends the run, but is no sign that a held arm has been handed over.
        if self._folder.left_status() is None:
            self._ending.interrupt()

    def on_exit(self, name: str, status: int) -> None:
        self._ending.exited(name, status)

    def on_tick(self) -> None:
        try:
            self._ending.tick()
        except Fault as fault:  # The results can't be written, but the nodes still need ending.
            self._ending.summary = {"status": "stopped", "reason": str(fault)}

    def on_end(self) -> None:
        self._ending.close()
        if self._ending.exit_status:
            raise Fault(f"The run was stopped: {(self._ending.summary or {}).get('reason')}")
        self.leave_view()


class ReplayNodes(_ViewedNodes):
    """The player and the monitor. When one ends, or the user closes RViz, so does the other."""

    _failure: str | None = None
    _ending = False

    def on_exit(self, name: str, status: int) -> None:
        if not self._ending:
            self._failure = death_notice(name, status)
            self._end()

    def on_interrupt(self) -> None:
        self._end()

    def on_shutdown(self) -> None:
        self._end()

    def on_window_closed(self, status: int) -> None:
        if status == 0:
            self._end()

    def on_end(self) -> None:
        if self._failure:
            raise Fault(f"The replay failed: {self._failure}")
        self.leave_view()

    def _end(self) -> None:
        self._ending = True
        for name in self.running:
            self.send(name, END_RUN)
