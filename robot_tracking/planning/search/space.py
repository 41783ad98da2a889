"""An arm's postures as the search sees them: how to put one on the path, and what it costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robot_tracking.assembly.collisions import scene_distances
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.collision.distances import Near
from robot_tracking.inverse.guide import SINGULAR, split_rows
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, scales
from robot_tracking.model.task import Task
from robot_tracking.planning.placement.posture_cost import PostureCost
from robot_tracking.planning.search.budget import Budget
from robot_tracking.trajectory.margin import Kind

ON_PATH = 2e-4
"""The largest error, in radians and arm lengths, of a posture that counts as on the path."""
_AMPLE_DEXTERITY = 0.07
_TURN = 2 * np.pi


class Appraisal(NamedTuple):
    """`excess` is how far a posture is past its worst limit, in units of ample room, or else 0."""

    cost: Array
    excess: Array


class PostureSpace:
    """Every method takes postures in rows.

    Room to an obstacle, to another link and to a joint's limit is counted in what is ample for
    each, so that 1 or more costs nothing, and 0 is the end of it.
    """

    def __init__(self, cell: Workcell, task: Task, budget: Budget, exact: bool = False) -> None:
        robot = self.robot = task.robot
        settings = cell.settings
        self.task, self.budget, self.length = Task(robot, task.axes), budget, arm_length(robot)
        self.distances = scene_distances(settings, robot, with_self=True, exact=exact)
        self.kinematics = self.distances.kinematics
        self.posture_cost = PostureCost(self.kinematics)
        self.axes, self.units = scales(task, self.length)
        outer = self.distances.is_obstacle
        self._needed = settings.scene.clearance * outer
        self._ample = np.where(outer, 0.04, 0.012) * min(self.length, 1.5)
        limits = robot.limits
        span = limits.upper - limits.lower
        margin = np.minimum(1.5 * cell.safety.braking.margin, 0.499 * span)
        self.lower, self.upper = limits.lower + margin, limits.upper - margin
        self.ample_room = np.minimum(span / 4, 0.3 * self.units)
        nearest = np.clip(0.0, limits.lower, limits.upper)
        self.middle = nearest.copy()
        bounded = np.isfinite(span)
        self.middle[bounded] = (limits.lower[bounded] + limits.upper[bounded]) / 2
        whole_ratios = np.all(robot.coupling == np.round(robot.coupling), axis=0)
        self.turns = ~robot.prismatic & whole_ratios
        self.winds = self.turns & (span > _TURN)
        reach = np.where(robot.prismatic & bounded, np.inf, np.pi * self.units)
        self.low = np.maximum(self.lower, self.middle - reach)
        self.high = np.minimum(self.upper, self.middle + reach)
        speeds = np.minimum(limits.velocity / self.units, 10.0)
        self.weights = np.clip(np.median(speeds) / speeds, 0.5, 2.0) / self.units
        """What a unit of each joint's motion counts for: more for a slow joint."""

    def random(self, random: np.random.Generator, count: int) -> Array:
        """Postures from all over the joints' ranges."""
        return random.uniform(self.low, self.high, (count, len(self.low)))

    def wrapped(self, q: Array) -> Array:
        """The same postures, each joint by whole turns nearest to the middle of its range."""
        return q - _TURN * self.turns * np.round((q - self.middle) / _TURN)

    def apart(self, q: Array, other: Array) -> Array:
        """How far each joint is from the other posture's, whole turns aside."""
        return np.abs(self.wrapped(q - other + self.middle) - self.middle) / self.units

    def best_turns(self, low: Array, high: Array) -> Array:
        """The whole turns [rad] that best centre a motion from `low` to `high` in the limits."""
        return _TURN * self.winds * np.round((self.middle - (low + high) / 2) / _TURN)

    def linearize(self, q: Array, position: Array, rotation: Array) -> tuple[Array, Array]:
        """F and ∂F/∂q, in radians and arm lengths."""
        self.budget.spend(25 + 0.7 * len(q))
        bodies = self.kinematics.bodies(q)
        error, jacobian = self.kinematics.linearize(self.task, bodies, position, rotation)
        return error / self.axes, jacobian * (self.units / self.axes[:, None])

    def project(
        self, q: Array, position: Array, rotation: Array, steps: int
    ) -> tuple[Array, Array, Array]:
        """Nearby postures with the tool at a pose or each at its own, the errors, and Jacobians."""
        position = np.broadcast_to(position, (len(q), 3))
        rotation = np.broadcast_to(rotation, (len(q), 3, 3))
        q, active = q.copy(), np.arange(len(q))
        errors, jacobians = np.empty(len(q)), np.empty((len(q), self.task.size, q.shape[1]))
        for step in range(steps + 1):
            error, jacobian = self.linearize(q[active], position[active], rotation[active])
            errors[active], jacobians[active] = np.linalg.norm(error, axis=1), jacobian
            going = errors[active] > ON_PATH / 10
            active = active[going]
            if step == steps or not len(active):
                break
            move = least_motion(jacobian[going], error[going], 0.02 * errors[active])
            move *= 0.5 / np.maximum(np.abs(move).max(axis=1, keepdims=True), 0.5)
            q[active] -= move * self.units
        return q, errors, jacobians

    def polish(self, q: Array, position: Array, rotation: Array) -> Array:
        """Postures near the path put exactly on it, but for directions that are singular."""
        for _ in range(6):
            error, jacobian = self.linearize(q, position, rotation)
            self.budget.spend(2 * len(q))
            inverse = split_rows(jacobian, np.ones(self.task.size), np.ones(q.shape[1]))[0]
            move = (inverse @ error[..., None])[..., 0]
            largest = np.abs(move).max(axis=1, keepdims=True)
            q = q - move * self.units * (0.3 / np.maximum(largest, 0.3))
            if largest.max() < 1e-6:
                break
        return q

    def freedom(self, jacobians: Array) -> int:
        """In how many directions the joints can move with the tool still, at most postures."""
        ranks = np.sum(np.linalg.svd(jacobians, compute_uv=False) > SINGULAR / 10, axis=1)
        return jacobians.shape[2] - int(np.ceil(np.median(ranks)))

    def clearances(self, bodies: Array, up_to: float = 1.0) -> Array:
        """The room of each pair of solids. Above `up_to`, a lower bound."""
        before = self.distances.work
        table = self.distances.table(bodies, self._needed + up_to * self._ample)
        self.budget.spend(40 + self.distances.work - before)
        return (table - self._needed) / self._ample

    def near(self, q: Array) -> Near:
        """The pairs that have less than ample room: that room, and its gradient."""
        before = self.distances.work
        posture, pair, distance, gradient = self.distances.near(q, self._needed + self._ample)
        self.budget.spend(60 + self.distances.work - before + len(pair))
        ample = self._ample[pair]
        return Near(
            posture, pair, (distance - self._needed[pair]) / ample, gradient / ample[:, None]
        )

    def joint_rooms(self, low: Array, high: Array) -> Array:
        """The room of each joint to its lower limit, and then to its upper."""
        return np.hstack([low - self.lower, self.upper - high]) / np.tile(self.ample_room, 2)

    def posture_costs(self, bodies: Array, jacobians: Array, freedom: int) -> Array:
        """Columns whose squares are costs: nearness to a singularity, and the posture cost."""
        self.budget.spend(25 + len(bodies))
        squares = np.linalg.eigvalsh(jacobians @ jacobians.swapaxes(1, 2))
        least = np.sqrt(np.abs(squares[:, freedom - self.task.spare]))
        nearness = 2 * np.maximum(1 - least / _AMPLE_DEXTERITY, 0.0)
        return np.column_stack([nearness, self.posture_cost(bodies) * [10.0, 5.0]])

    def appraise(self, q: Array, rooms: Array, jacobians: Array, freedom: int) -> Appraisal:
        """What postures cost, given their `joint_rooms`."""
        bodies = self.kinematics.bodies(q)
        rooms = np.minimum(np.hstack([rooms, self.clearances(bodies)]), 1.0)
        excess = np.maximum(-rooms.min(axis=1), 0.0)
        off_centre = (self.wrapped(q) - self.middle) / self.units
        cost = (
            np.sum((1 - np.maximum(rooms, 0.0)) ** 2, axis=1)
            + np.sum(self.posture_costs(bodies, jacobians, freedom) ** 2, axis=1)
            + 0.01 * np.sum(off_centre**2, axis=1)
        )
        if not freedom:  # Of two branches that are otherwise alike, that with the higher elbow.
            cost += 5 * (1 - self.posture_cost.height(bodies))
        return Appraisal(cost + 20 * (excess > 0) + 100 * excess, excess)

    def worst_of(self, q: Array) -> tuple[Kind, str]:
        """The kind of limit that one posture is furthest past, and a phrase that says so."""
        joints = self.joint_rooms(q[None], q[None])[0]
        pairs = self.clearances(self.kinematics.bodies(q[None]))[0]
        if joints.min() < pairs.min(initial=np.inf):
            side, joint = divmod(int(joints.argmin()), len(q))
            limit = (self.robot.limits.lower, self.robot.limits.upper)[side][joint]
            return Kind.POSITION, f"{self.robot.joints[joint]} meets its limit of {limit:.3f}"
        pair = int(pairs.argmin())
        link, other = self.distances.names(pair)
        verb = "comes within scene.clearance of" if self._needed[pair] else "hits"
        kind = Kind.CLEARANCE if self.distances.is_obstacle[pair] else Kind.SELF_COLLISION
        return kind, f"{link} {verb} {other}"


def least_motion(jacobians: Array, errors: Array, damping: Array | float = 0.0) -> Array:
    """Jᵀ (J Jᵀ + λ I)⁻¹ e, which leaves alone the directions that are singular."""
    normal = jacobians @ jacobians.swapaxes(1, 2)
    normal += np.multiply.outer(damping + (SINGULAR / 2) ** 2, np.eye(normal.shape[1]))
    return (jacobians.swapaxes(1, 2) @ np.linalg.solve(normal, errors[..., None]))[..., 0]
