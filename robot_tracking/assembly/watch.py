"""The monitor that a scenario describes, and its place in the one-process run."""

from __future__ import annotations

from robot_tracking.analysis.findings import Criteria
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.scenery import build_scenery
from robot_tracking.execution.status import RunStatus
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.monitor.watcher import LapNews, Watcher
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.timed_path import TimedPath


def build_criteria(settings: Settings) -> Criteria:
    """What the monitor and the summary both judge by."""
    return Criteria(
        max_error=settings.monitor.max_error,
        max_drift=settings.monitor.max_drift,
        max_repeatability=settings.monitor.max_repeatability,
        min_laps_left=settings.monitor.min_laps_left,
        learning=settings.controller.learning,
        transient=bool(settings.ik.transient) or not settings.path.approach,
    )


def build_watcher(settings: Settings, task: Task, path: TimedPath | None = None) -> Watcher:
    """A watcher with the scenario's thresholds. Without a path, `path.period` gives the laps."""
    scenery, keys = build_scenery(settings, task.robot), settings.path
    criteria, external = build_criteria(settings), keys.shape == "external"
    return Watcher(task, criteria, path, keys.period, keys.closed, scenery, external)


class RunWatcher:
    """What the monitor node would publish, for the bag of a one-process run."""

    def __init__(self, plan: Plan) -> None:
        self._watcher = build_watcher(plan.settings, plan.task, plan.path)
        self.news: list[LapNews] = []
        """The laps that ended in the latest `update`, each with its `line` for the user."""

    def update(
        self, stamps_ns: Array, q: Array, status: RunStatus
    ) -> list[tuple[str, str, int, bytes]]:
        """Takes the next states. Gives messages as (absolute topic, type, time in ns, CDR)."""
        self._watcher.hear_status(status)
        self.news = self._watcher.add(stamps_ns, q, last=status.phase.final)
        return [
            (f"/{topic}", msgtype, time_ns, data)
            for topic, msgtype, time_ns, data in self._watcher.messages(status.phase.final)
        ]
