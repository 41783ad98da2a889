"""A closed motion of every joint, from whose recording an arm's dynamics can be identified."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.robot import Robot
from robot_tracking.paths.shapes import Derivatives

HARMONICS = np.arange(1, 6)
ROOM_USED = 0.75
"""The share of the way from its start to a limit that a joint may go."""
_CANDIDATES = 24
_WAVES = np.exp(2j * np.pi * np.outer(np.arange(400) / 400, HARMONICS))
_BETWEEN_SAMPLES = 0.998  # A peak can lie between two rows of _WAVES.


class ExcitationShape:
    """The tool's poses along  q(s) = start + Re Σₖ cₖ (exp(2πi k s) − 1),  k = 1 … 5.

    Every cₖ lies in the null space of `rows`, so the repeatable inverse with those rows recovers
    q(s) from the poses. A revolute joint goes at most `swing` [rad] from its start, and a
    prismatic one as far as that swing would move the tool at a quarter of the arm's length. Of a
    fixed set of candidates, the one whose joints move most, and most independently, is taken.
    """

    closed = True

    def __init__(self, robot: Robot, start: Array, rows: Array, swing: float) -> None:
        self._robot, self._start = robot, np.asarray(start, dtype=float)
        self._data = robot.model.createData()
        length = np.linalg.norm(np.diff(robot.skeleton(self._start)[1:], axis=0), axis=1).sum()
        most = swing * np.where(robot.prismatic, max(length, 0.4) / 4, 1.0)
        below = np.clip(ROOM_USED * (self._start - robot.limits.lower), 1e-9, most)
        above = np.clip(ROOM_USED * (robot.limits.upper - self._start), 1e-9, most)
        rows = np.asarray(rows, dtype=float).reshape(-1, robot.size)
        random = np.random.RandomState(0)  # Unlike Generator's, its stream is the same for good.
        self._coefficients = max(
            (
                _confined(_candidate(random, below, above), rows, below, above)
                for _ in range(_CANDIDATES)
            ),
            key=lambda candidate: _richness(candidate / (below + above), robot.size - len(rows)),
        )

    def joints(self, phase: Array) -> Derivatives:
        """q and its two derivatives at each phase."""
        rates = 2j * np.pi * HARMONICS
        waves = np.exp(np.outer(phase, rates))
        q, v, a = (
            (terms @ self._coefficients).real
            for terms in (waves - 1, waves * rates, waves * rates**2)
        )
        return self._start + q, v, a

    def sample(self, phase: Array, /) -> PoseSamples:
        """The tool's poses at each phase."""
        robot, data = self._robot, self._data
        model, tool = robot.model, robot.tool_frame
        axes = pin.ReferenceFrame.LOCAL_WORLD_ALIGNED
        q, v, a = (values @ robot.coupling.T for values in self.joints(phase))
        poses = np.empty((len(phase), 4, 4))
        twist, acceleration = np.empty((2, len(phase), 6))
        for row, state in enumerate(zip(q + robot.offset, v, a, strict=True)):
            pin.forwardKinematics(model, data, *state)
            poses[row] = pin.updateFramePlacement(model, data, tool).homogeneous
            twist[row] = pin.getFrameVelocity(model, data, tool, axes).vector
            acceleration[row] = pin.getFrameClassicalAcceleration(model, data, tool, axes).vector
        return PoseSamples(poses[:, :3, 3], poses[:, :3, :3], twist, acceleration)


def _candidate(random: np.random.RandomState, below: Array, above: Array) -> Array:
    """Coefficients, harmonic by joint, with which each joint fills its room on both sides."""
    shape = (len(HARMONICS), len(below))
    # Falling as 1/k, every harmonic takes a like share of the speed limit.
    sizes = random.uniform(0.3, 1.0, shape) / HARMONICS[:, None]
    coefficients = sizes * np.exp(2j * np.pi * random.uniform(size=shape))
    motion = (_WAVES @ coefficients).real
    span = np.ptp(motion, axis=0)
    height = (motion - motion.min(axis=0)) / span
    beginning = np.abs(height - below / (below + above)).argmin(axis=0)
    return coefficients * _WAVES[beginning].T * (below + above) / span


def _confined(coefficients: Array, rows: Array, below: Array, above: Array) -> Array:
    """The nearest motion with rows @ (q − start) = 0, shrunk until it fits."""
    weights = np.minimum(below, above)
    # The joints with the most room give way.
    correction = weights[:, None] * np.linalg.pinv(rows * weights) @ rows if len(rows) else 0.0
    projection = (np.eye(len(below)) - correction).T
    for _ in range(4):
        coefficients = coefficients / np.maximum(_use(coefficients, below, above), 1.0) @ projection
    return coefficients * _BETWEEN_SAMPLES / max(_use(coefficients, below, above).max(), 1e-9)


def _use(coefficients: Array, below: Array, above: Array) -> Array:
    """The share of its room that each joint takes."""
    motion = ((_WAVES - 1) @ coefficients).real
    return np.maximum(motion / above, -motion / below).max(axis=0)


def _richness(coefficients: Array, freedoms: int) -> float:
    """The log of the volume that the joints' velocities span."""
    speeds = coefficients * HARMONICS[:, None]
    spread = np.linalg.svd(np.vstack([speeds.real, speeds.imag]), compute_uv=False)
    return float(np.log(spread[:freedoms] + 1e-12).sum())
