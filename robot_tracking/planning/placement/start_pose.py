"""Chooses start poses: far from singularities and limits, and as a person would pose the arm."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import takewhile
from operator import attrgetter
from typing import Any

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.arm import build_dynamics, build_task
from robot_tracking.assembly.collisions import scene_distances, self_collision
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.dynamics import Dynamics, gravity_torque
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.settings.scenario import Settings

SAMPLES, CLIMBERS, CLIMBS = 400, 6, 120
_DEPENDS_ON = (
    "task.axes",
    "controller.error",
    "safety.self_collision",
    "plant.engine",
    "robot.model",
    "robot.srdf",
    "scene.obstacles",
    "scene.floor",
    "scene.clearance",
)


class PoseScore:
    """Higher is better. Postures are judged in the frame of the link that carries the arm."""

    def __init__(self, settings: Settings, task: Task, dynamics: Dynamics | None) -> None:
        robot = self._robot = task.robot
        self._task, self._dynamics, self._length = task, dynamics, arm_length(robot)
        self._euler = settings.controller.error == "euler" and len(task.angular) == 3
        lower, upper = robot.limits.lower, robot.limits.upper
        # A joint that turns without end has nothing to gain beyond half a turn.
        span = np.where(robot.prismatic, 2 * self._length, np.pi)
        span = np.where(robot.prismatic & np.isfinite(upper - lower), np.inf, span)
        nearest = np.clip(0.0, lower, upper)
        self.low = np.maximum(lower, nearest - span * (1 + (nearest != 0)))
        self.high = np.minimum(upper, nearest + span * (1 + (nearest != 0)))
        self._middle, self._half = (self.low + self.high) / 2, (self.high - self.low) / 2
        self._tightness = np.minimum(2 * self._half / (upper - lower), 1)
        # Rails and gantries carry the arm. They are best in the middle, wherever that is.
        self._carrying = np.logical_and.accumulate(robot.prismatic)
        self._rails = sum(
            1 for _ in takewhile(lambda joint: joint.kind == "prismatic", robot.moving)
        )
        mount = pin.SE3.Identity()
        for joint in robot.description.chain(robot.moving[self._rails % len(robot.moving)].parent):
            mount = mount * joint.child_in_parent(robot.locked.get(joint.name, 0.0))
        self._base, self._base_axes = mount.translation.copy(), mount.rotation.copy()
        # Some URDFs turn their base link about its axis, so ahead is the root's x if it can be.
        ahead = self._base_axes[0]
        self._ahead = math.atan2(ahead[1], ahead[0]) if abs(ahead[2]) < 0.9 else 0.0

    def __call__(self, q: Array) -> float:
        """The score of one posture."""
        task, robot = self._task, self._robot
        at = task.linearize(q, task.target_at(q))
        score = math.log(min(float(dexterity(task, at.jacobian, self._length)), 0.25) + 1e-4)
        offset = (q - self._middle) / self._half
        score -= 4 * np.sum(self._tightness * offset**4) + 0.05 * offset @ offset
        if not self._carrying.all():
            score += self._posture(np.where(self._carrying, 0.0, q))
        if task.angular:
            score -= 0.4 * at.rotation[:, 2] @ self._base_axes[:, 2]
        if self._euler:
            score -= 10 * max(abs(at.rotation[2, 0]) - 0.8, 0.0)
        if self._dynamics is not None:
            load = np.abs(gravity_torque(self._dynamics, q)) / robot.limits.effort
            # Bounded, so that motors too weak for any pose are reported as that, from a sane one.
            score -= 5 * min(max(load.max() - 0.5, 0.0), 0.8)
        return float(score)

    def _posture(self, q: Array) -> float:
        """Above the base, elbow up, and reaching ahead."""
        points = (
            (self._robot.skeleton(q)[1 + self._rails :] - self._base)
            @ self._base_axes
            / self._length
        )
        (forward, sideways, height), heights = points[-1], points[:, 2]
        score = 8 * min(heights.min(), 0.0) - 3 * max(0.25 - height, 0.0) - max(height - 0.5, 0.0)
        score += 0.6 * heights.mean() - 0.4 * abs(
            math.remainder(math.atan2(sideways, forward) - self._ahead, math.tau)
        )
        score -= 4 * max(0.45 - math.hypot(forward, sideways), 0.0)
        return float(score)


def start_poses(settings: Settings, robot: Robot) -> list[Array]:
    """A few good poses, the best first. The search is seeded, so they are always the same."""
    return _search(robot, attrgetter(*_DEPENDS_ON)(settings))


@lru_cache(maxsize=2)  # Looking for a remedy resolves a scenario many times.
def _search(robot: Robot, values: tuple[Any, ...]) -> list[Array]:
    settings = Settings().updated(dict(zip(_DEPENDS_ON, values, strict=True)))
    task, dynamics = build_task(settings.task, robot), build_dynamics(settings, robot)
    score, random = PoseScore(settings, task, dynamics), np.random.default_rng(0)
    links = self_collision(robot, settings.robot.srdf) if settings.safety.self_collision else None
    scene = None if settings.scene.is_empty else scene_distances(settings, robot, exact=False)
    room = settings.scene.clearance + 0.01 * arm_length(robot)

    def is_free(q: Array) -> bool:
        if scene is not None and np.any(scene.table(scene.kinematics.bodies(q[None]), room) < room):
            return False
        return links is None or links.contact(q) is None

    size, half = task.robot.size, (score.high - score.low) / 2
    samples = (score.low + score.high) / 2 + half * random.triangular(-1, 0, 1, (SAMPLES, size))
    ranked = sorted(samples, key=score, reverse=True)
    seeds = [q for q in ranked[: 10 * CLIMBERS] if is_free(q)] or ranked
    found = []
    for q in seeds[:CLIMBERS]:
        best = score(q)
        for reach in np.geomspace(0.3, 0.02, CLIMBS):
            step = reach * half * random.normal(size=size) * (random.random(size) < 0.4)
            trial = np.clip(np.round(q + step, 3), score.low + half / 20, score.high - half / 20)
            if (value := score(trial)) > best and is_free(trial):
                q, best = trial, value
        found.append((best, np.round(q, 3)))
    return [q for _, q in sorted(found, key=lambda pair: -pair[0])]
