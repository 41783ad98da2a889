"""The package's simulator and controller, each noting when it has published."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from std_msgs.msg import Float64MultiArray, String

from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import encode_text
from robot_tracking.model.arrays import Array
from robot_tracking.ros.controller import ControllerNode
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.control_loop import FINAL_REPEAT, STATUS_INTERVAL
from robot_tracking.ros.runtime.position_batches import BATCH_QOS, encode_batch
from robot_tracking.ros.simulator import Simulator
from robot_tracking.simulation.plant.controlled_arm import FIRST_STAMP_NS

HOLD_NS = 500_000_000
"""How long the arm holds still before the path, in a run without a controller."""


class TimedController(ControllerNode):
    """Calls `note` with the stamp of each state that it has just answered."""

    def __init__(self, note: Callable[[int], None]) -> None:
        super().__init__()
        controller, after_command = self._controller, self._controller.after_command

        def note_and_tend() -> None:  # That is the first thing after the command has gone.
            note(controller.epoch_ns + round(controller.now * 1e9))
            after_command()

        controller.after_command = note_and_tend  # type: ignore[method-assign]


class TimedSimulator(Simulator):
    """Calls `note` with the stamp of each state that it is about to publish."""

    def __init__(self, note: Callable[[int], None]) -> None:
        super().__init__()
        self._note, self._stamp_ns = note, FIRST_STAMP_NS

    def _publish(self) -> None:
        self._stamp_ns = FIRST_STAMP_NS + self._arm.steps * self._period_ns
        self._note(self._stamp_ns)
        super()._publish()


class LeadingSimulator(TimedSimulator):
    """Also publishes what the controller would, so that every node works on beside a bare echo."""

    def __init__(self, note: Callable[[int], None]) -> None:
        super().__init__(note)
        path, start_ns = self.plan.path, FIRST_STAMP_NS + HOLD_NS
        assert path is not None
        first_lap_ns = start_ns + round(path.lap_starts[0] * 1e9)
        self._status = RunStatus(Phase.TRACKING, 0, start_ns, first_lap_ns, path.period, path.laps)
        self._end_ns = start_ns + round(path.duration * 1e9)
        self._statuses = self.create_publisher(String, topics.STATUS, qos.latched(10))
        self._batches = self.create_publisher(Float64MultiArray, topics.POSITIONS, BATCH_QOS)
        self._positions: list[tuple[int, Array]] = []

    def absent_peers(self) -> set[str]:
        """The echo knows nothing of the status, which is the others' sign of being ready."""
        return super().absent_peers() - {"controller"}

    def close(self) -> int:
        """Stay until the last status has been heard."""
        time.sleep(FINAL_REPEAT)
        return super().close()

    def _publish(self) -> None:
        super()._publish()
        self._positions.append((self._stamp_ns, self._arm.actuation.reading.q.copy()))
        if self._stamp_ns % round(2 * STATUS_INTERVAL * 1e9) < self._period_ns:
            self._batches.publish(encode_batch(*map(np.array, zip(*self._positions, strict=True))))
            self._positions = []
        if self._stamp_ns % round(STATUS_INTERVAL * 1e9) < self._period_ns:
            status = replace(self._status, time_ns=self._stamp_ns)
            if self._stamp_ns >= self._end_ns and self.folder is not None:
                status = replace(status, phase=Phase.COMPLETED, released=True)
                self.folder.leave_status(status)
            self._statuses.publish(encode_text(status.to_json()))
