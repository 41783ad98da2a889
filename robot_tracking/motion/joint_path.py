"""How the joints follow a tool path: q(s), with no timing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.inverse.dynamic_inverter import DynamicInverter
from robot_tracking.inverse.generalized import (
    AugmentedInverse,
    GeneralizedInverse,
    Pseudoinverse,
    RateInverter,
)
from robot_tracking.inverse.guide import Guide
from robot_tracking.inverse.guided_inverter import GuidedInverter
from robot_tracking.inverse.inverter import Inverter, PathLost, nearest_root
from robot_tracking.inverse.ppr import PprInverse
from robot_tracking.inverse.stacked_inverter import StackedInverter
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length
from robot_tracking.model.poses import PoseSample, PoseSamples
from robot_tracking.model.task import Task
from robot_tracking.motion.lap_curve import lap_curve
from robot_tracking.motion.tool_path import ToolPath
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.ik import IkSettings
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.pose_curve import PoseCurve
from robot_tracking.trajectory.timed_path import TimedPath

ON_PATH = 1e-7
"""The largest |F| of a posture that counts as on the path."""
MOST_POSTURES = 200


@dataclass(frozen=True, eq=False)
class JointPath:
    """A tool path, and all that decides the joints along it. Another node's path has no `tool`.

    `start` is where the arm is at first, and `initial` the inverter's first estimate. Except with
    `ik.transient`, that puts the tool at the path's beginning. The arm halts at each of `via` on
    its way there. Spare joints follow `rows`, or `guide_knots`, or an inverse that needs neither.
    Of `method`, only the keys that planning never chooses are read.
    """

    tool: ToolPath | None
    axes: Task
    """The task on the tool's axes alone."""
    method: IkSettings
    start: Array
    initial: Array
    rows: Array | None = None
    k: float | None = None
    guide_knots: Array | None = None
    via: tuple[Array, ...] = ()

    @cached_property
    def task(self) -> Task:
        """The task as the inverter sees it: completed by the rows, if those are in use."""
        if self.rows is None or self.method.inverse != "repeatable":
            return self.axes
        return self.axes.squared(self.rows, self.initial)

    @cached_property
    def guide(self) -> Guide | None:
        """The joint curve that completes the task, where constant rows don't."""
        if self.guide_knots is None or self.tool is None:
            return None
        return Guide(self.task, self.tool.shape, self.tool.phase, self.guide_knots)

    @property
    def is_square(self) -> bool:
        """Whether constant rows, or none, leave no joint spare."""
        return len(self.task.rows) == self.task.spare

    @property
    def may_drift(self) -> bool:
        """Whether a posture depends on the way that led to it, and not only on the place."""
        return self.guide_knots is None and not self.is_square

    @property
    def desired_inverse(self) -> Pseudoinverse:
        """The pseudoinverse, weighted by `ik.weights`."""
        return Pseudoinverse(np.broadcast_to(self.method.weights or 1.0, len(self.start)))

    @property
    def inverse(self) -> GeneralizedInverse:
        """The G of `ik.inverse`."""
        if self.is_square:
            return AugmentedInverse(self.task.rows)
        if self.method.inverse == "ppr_optimal":
            return PprInverse(math.atan(chosen(self.k)))
        return self.desired_inverse

    def inverter(self, path: TimedPath | None, q: Array, stacked: bool = True) -> Inverter:
        """A new inverter, on `path` at q. Unless `stacked`, it is the one that a run has."""
        if self.guide is not None and path is not None:
            return GuidedInverter(self.guide, path, self.method.gain)
        if not self.is_square:
            return RateInverter(self.task, self.inverse, q)
        if stacked:
            return StackedInverter(self.task, self.method.gain, q)
        return DynamicInverter(self.task, self.method.gain, q, settled=True)

    def unsettled_inverter(self) -> Inverter:
        """The dynamic inverter at the scenario's initial conditions."""
        given = self.method.initial_inverse
        inverse = None if given is None else np.array(given)
        return DynamicInverter(self.task, self.method.gain, self.initial, inverse)

    @property
    def first_target(self) -> PoseSample:
        """The path's beginning, at rest."""
        return self._waiting.knots[0]

    def converged_estimate(self) -> Array:
        """Where the inverter goes from its first conditions while the target waits; or PathLost."""
        times = np.linspace(0.0, 25 / self.method.gain, 11)
        try:
            return self.unsettled_inverter().follow(self._waiting, times).q[-1]
        except PathLost:
            raise PathLost(0.0, []) from None

    @cached_property
    def root(self) -> Array:
        """The joints at the path's beginning, once any transient is over; or PathLost."""
        tool = chosen(self.tool)
        if self.guide is not None:  # It finds its own root, which may be a singular one.
            times = tool.phase + np.array([0.0, 1e-9])
            return self.inverter(tool.untimed, self.initial).follow(tool.untimed, times).q[0]
        guess = self.converged_estimate() if self.method.transient else self.initial
        root, residual = nearest_root(self.task, guess, self.first_target)
        if residual > ON_PATH:
            raise PathLost(0.0, [])
        return root

    @cached_property
    def curve(self) -> JointCurve:
        """q and its derivatives by s, from s = 0 to 1, with knots where it needs them.

        It raises PathLost with the s at which that was for its time.
        """
        return lap_curve(chosen(self.tool), self.root, self._followed)

    @cached_property
    def outline(self) -> JointCurve:
        """The same at a few values of s, from the path's beginning: a quick look; or PathLost.

        A file has detail between these knots, so its outline is not to be interpolated.
        """
        tool = chosen(self.tool)
        if tool.file is not None and not (self.is_square and self.guide is None):
            return self.curve  # The other inverters can't step over detail.
        least = max(64, 0 if self.guide_knots is None else len(self.guide_knots))
        return self._followed(self.root, tool.outline(arm_length(self.task.robot), least))

    def _followed(self, q: Array, phases: Array) -> JointCurve:
        untimed = chosen(self.tool).untimed
        return self.inverter(untimed, q).follow(untimed, phases)

    @cached_property
    def _waiting(self) -> PoseCurve:
        tool = chosen(self.tool)
        first = tool.untimed.sample(np.full(2, tool.phase))
        return PoseCurve(np.arange(2.0), PoseSamples.at_rest(first.position, first.rotation))


def thinned(postures: Array) -> Array:
    """Evenly from all along a path, and few enough to design gains or rows on."""
    return postures[:: 1 + len(postures) // MOST_POSTURES]
