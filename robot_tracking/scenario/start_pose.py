"""Chooses start poses: far from singularities and limits, and as a person would pose the arm."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, gravity_torque
from robot_tracking.model.task import Task
from robot_tracking.scenario.margins import arm_length, dexterity, self_collision
from robot_tracking.scenario.settings import Scenario

SAMPLES, CLIMBERS, CLIMBS = 400, 6, 120


class PoseScore:
    """Higher is better. Postures are judged in the frame of the link that carries the arm."""

    def __init__(self, scenario: Scenario, task: Task, dynamics: Dynamics | None) -> None:
        robot = self._robot = task.robot
        self._task, self._dynamics, self._length = task, dynamics, arm_length(robot)
        self._euler = scenario["controller.error"] == "euler" and len(task.angular) == 3
        # A joint that turns without end has nothing to gain beyond half a turn.
        span = np.where(robot.prismatic, 2 * self._length, np.pi)
        nearest = np.clip(0.0, robot.limits.lower, robot.limits.upper)
        self.low = np.maximum(robot.limits.lower, nearest - span * (1 + (nearest != 0)))
        self.high = np.minimum(robot.limits.upper, nearest + span * (1 + (nearest != 0)))
        self._middle, self._half = (self.low + self.high) / 2, (self.high - self.low) / 2
        self._tightness = np.minimum(2 * self._half / (robot.limits.upper - robot.limits.lower), 1)
        mount = robot.model.frames[robot.link_frames[robot.moving[0].parent]].placement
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
        points = (robot.skeleton(q)[1:] - self._base) @ self._base_axes / self._length
        (forward, sideways, height), heights = points[-1], points[:, 2]
        score -= 8 * max(-heights.min(), 0.0) + 3 * max(0.25 - height, 0.0) + max(height - 0.5, 0.0)
        score += 0.6 * heights.mean() - 0.4 * abs(
            math.remainder(math.atan2(sideways, forward) - self._ahead, math.tau)
        )
        score -= 4 * max(0.45 - math.hypot(forward, sideways), 0.0)
        if task.angular:
            score -= 0.4 * at.rotation[:, 2] @ self._base_axes[:, 2]
        if self._euler:
            score -= 10 * max(abs(at.rotation[2, 0]) - 0.8, 0.0)
        if self._dynamics is not None:
            load = np.abs(gravity_torque(self._dynamics, q)) / robot.limits.effort
            score -= 5 * max(load.max() - 0.5, 0.0)
        return float(score)


def start_poses(scenario: Scenario, task: Task, dynamics: Dynamics | None) -> list[Array]:
    """A few good poses, the best first. The search is seeded, so they are always the same."""
    score, random = PoseScore(scenario, task, dynamics), np.random.default_rng(0)
    collision = self_collision(task.robot) if scenario["safety.self_collision"] else None

    def is_free(q: Array) -> bool:
        return collision is None or not collision.active or collision.contact(q) is None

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
