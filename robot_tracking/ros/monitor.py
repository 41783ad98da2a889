"""The monitor node: each lap's figures on /diagnostics and in the log, and the scene for RViz."""

from __future__ import annotations

import time
from contextlib import ExitStack

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from rclpy.duration import Duration
from std_msgs.msg import String
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from robot_tracking.assembly.arm import build_robot, build_task
from robot_tracking.assembly.watch import build_watcher
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.io.messages.reference_horizon import read_horizon
from robot_tracking.io.urdf.urdf_source import UrdfSource
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.monitor.joint_stream import ClockReset
from robot_tracking.progress import activity, advance, cleared
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.ros.runtime.position_sources import FromController, FromJointStates

FRAME = 0.05
"""Seconds between two looks at the joint states, and between two scenes, while RViz listens."""
UNSEEN_FRAME, IDLE_FRAME = 0.25, 0.5
"""The same two while it doesn't."""
TIMEOUT = 3.0
"""Seconds after which the monitor says what it is still waiting for."""


class Monitor(TrackingNode):
    """Watches an arm. It only listens, so it can run beside any controller."""

    poll_interval = FRAME

    def __init__(self) -> None:
        super().__init__("monitor")
        self._outputs = {
            topic: self.create_publisher(kind, topic, profile)
            for topic, kind, profile in (
                (topics.DIAGNOSTICS, DiagnosticArray, qos.reliable(50)),
                (topics.DESIRED_PATH, Path, qos.latched()),
                (topics.MARKERS, MarkerArray, qos.latched()),
            )
        }
        self._path = self.plan.path if self.managed else None
        self._task: Task | None = None
        self._said: set[str] = set()
        self._began = self._drawn = time.monotonic()
        self._asked, self._viewed, self._latest_ns = 0.0, False, 0
        self._progress: ExitStack | None = None
        self._source = self._choose_source()
        if self.managed:
            self._watch(self.plan.task)
        elif self.settings.robot.urdf:
            self._watch(build_task(self.settings.task, build_robot(self.settings.robot)))
        else:
            self.listen(String, topics.ROBOT_DESCRIPTION, self._on_description, qos.latched())
        self._horizons = None
        if self._path is None:
            kind = MultiDOFJointTrajectory
            self._horizons = self.inbox(kind, topics.REFERENCE, qos.best_effort(100))
        message_types.type_store()  # Seconds on a busy machine, so before the run and not in it.
        self.follow_status(self._on_status)  # Last: the controller takes this to mean "ready".

    def poll(self) -> None:
        """Look at the states that have come, once a frame."""
        now = time.monotonic()
        if not self.managed and now - self._began > TIMEOUT:
            self._say_what_is_missing()
        if now - self._asked > IDLE_FRAME:  # Asking the graph is slow.
            readers = self.get_subscriptions_info_by_topic(self._outputs[topics.MARKERS].topic_name)
            self._asked, self._viewed = now, any(it.node_name != "recorder" for it in readers)
            self.poll_interval = FRAME if self._viewed else UNSEEN_FRAME
        if self._task is not None:
            self._look(self._task, last=False)
        self._show_progress(self.status)

    def close(self) -> int:
        """Report the laps that are still queued, and leave RViz the whole scene."""
        self._show_progress(None)
        if self._task is None:
            return 0
        deadline = time.monotonic() + TIMEOUT
        while self._lacks_last_lap() and time.monotonic() < deadline:
            before = self._latest_ns
            self.drain()
            self._look(self._task, last=False)
            if self._latest_ns > before:
                deadline = time.monotonic() + TIMEOUT
            else:
                time.sleep(FRAME)
        self.drain()
        self._look(self._task, last=True)
        if self._lacks_last_lap():
            self._say("The last joint states never came, so the last lap is left out.")
        self._outputs[topics.DIAGNOSTICS].wait_for_all_acked(Duration(seconds=0.3))
        return 0

    def _show_progress(self, status: RunStatus | None) -> None:
        """While the arm moves in a run whose path is known."""
        if self._path and status and status.phase in (Phase.TRAVELLING, Phase.TRACKING):
            if self._progress is None:
                self._progress = ExitStack()
                self._progress.enter_context(activity("Running"))
            gone_ns = max(status.path_ns - (status.start_ns or status.path_ns), 0)
            name = "Running, but paused" if status.state == "paused" else "Running"
            advance(gone_ns / NANOSECONDS / self._path.duration, name)
        elif self._progress is not None:
            self._progress.close()
            self._progress = None

    def _choose_source(self) -> FromController | FromJointStates:
        if self.simulated and self.settings.plant.inexact_sensors:
            return FromJointStates(self, topics.TRUE_POSITIONS)
        if self.managed:
            return FromController(self)
        return FromJointStates(self, self.settings.hardware.joint_states)

    def _watch(self, task: Task) -> None:
        self._task, self._watcher = task, build_watcher(self.settings, task, self._path)
        self._source.begin(task.robot)
        self._waiting: tuple[Array, Array] = np.zeros(0, np.int64), np.zeros((0, task.robot.size))
        if self.status is not None:
            self._watcher.hear_status(self.status)

    def _lacks_last_lap(self) -> bool:
        """Whether the run's last status has overtaken the states of its laps."""
        status = self.status
        if not (self.managed and status and status.phase is Phase.COMPLETED and status.period):
            return False
        end_ns = (status.first_lap_ns or 0) + (status.laps - 0.01) * status.period * NANOSECONDS
        delay_ns = status.time_ns - status.path_ns
        return self._latest_ns < min(end_ns + delay_ns, status.time_ns)

    def _on_description(self, message: String, _sent_ns: int) -> None:
        if self._task is None or message.data != self._task.robot.description.source.text:
            source = UrdfSource(message.data, f"/{topics.ROBOT_DESCRIPTION}", None)
            self._watch(build_task(self.settings.task, build_robot(self.settings.robot, source)))

    def _on_status(self, status: RunStatus, _sent_ns: int) -> None:
        if self._task is not None:
            self._watcher.hear_status(status)

    def _take(self) -> tuple[Array, Array]:
        """The next states. Each waits for a status that is as new: in a run, however long.

        Only that tells its path time, and whether the arm had braked by then. The status can be
        seconds behind, when it is discovered later or has the longer queue.
        """
        stamps_ns, q = map(np.concatenate, zip(self._waiting, self._source.take(), strict=True))
        status, ready = self.status, self._watcher.ready(stamps_ns)
        if self.managed and not (status and status.phase.final):
            ready = int(np.searchsorted(stamps_ns, status.time_ns if status else 0, "right"))
        self._waiting = stamps_ns[ready:], q[ready:]
        self._latest_ns = int(stamps_ns[:ready].max(initial=self._latest_ns))
        return stamps_ns[:ready], q[:ready]

    def _look(self, task: Task, last: bool) -> None:
        try:
            stamps_ns, q = self._take()
        except ClockReset:
            self.get_logger().warning("The joint states' clock has gone back. Starting over.")
            self._watch(task)
            return
        for trouble in self._source.troubles:
            self._say(trouble)
        for data, _ in self._horizons.take() if self._horizons else ():
            try:
                horizon = read_horizon(data, task.robot.root, task.robot.fixed_frame)
                self._watcher.hear_reference(*horizon)
            except ValueError as error:
                self._say(f"A message on {topics.REFERENCE} is ignored: {error}.")
        news = self._watcher.add(stamps_ns, q, last)
        for omission in self._watcher.laps_left_out():
            self.get_logger().warning(omission)
        for lap in news:
            with cleared():
                if lap.warning:  # rclpy refuses to log at two levels from one line.
                    self.get_logger().warning(lap.line)
                else:
                    self.get_logger().info(lap.line)
        now = time.monotonic()
        due = self._viewed or now - self._drawn > IDLE_FRAME
        if news or last or (len(stamps_ns) and due):
            self._drawn = now
            for message in self._watcher.messages(everything=last):
                self._outputs[message.topic].publish(message.data)

    def _say_what_is_missing(self) -> None:
        if self._task is None:
            name = self.resolve_topic_name(topics.ROBOT_DESCRIPTION)
            self._say(f"Waiting for {name}. If nothing publishes it, give robot.urdf.")
        elif isinstance(self._source, FromJointStates) and (missing := self._source.stream.missing):
            self._say(
                f"Waiting for {', '.join(missing)} on {self._source.topic}. "
                "If the arm reports on another topic, give it as hardware.joint_states."
            )

    def _say(self, text: str) -> None:
        """Log a trouble once."""
        if text not in self._said and len(self._said) < 100:
            self._said.add(text)
            self.get_logger().warning(text)


def main() -> None:
    """The node's process."""
    run_node(Monitor)


if __name__ == "__main__":
    main()
