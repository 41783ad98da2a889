"""The arm in its scene, and how it is commanded: all that a motion is held to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.assembly.arm import per_joint
from robot_tracking.assembly.collisions import scene_distances
from robot_tracking.collision.clearance import CollisionCheck
from robot_tracking.control.safety.supervisor import SafetyLimits
from robot_tracking.model.dynamics import Dynamics
from robot_tracking.model.robot import Robot
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.safety import SafetySettings
from robot_tracking.trajectory.braking import Braking
from robot_tracking.trajectory.limit_check import LimitCheck


@dataclass(frozen=True, eq=False)
class Workcell:
    """There is no `dynamics` for an arm without inertials."""

    settings: Settings
    robot: Robot
    dynamics: Dynamics | None

    @property
    def command(self) -> str:
        """Which of the four ways the arm is commanded."""
        return self.settings.hardware.command or ("effort" if self.dynamics else "position")

    @property
    def commands_effort(self) -> bool:
        """Whether the torques are ours: as the command itself, or sent along with a trajectory."""
        return self.command == "effort" or self.settings.hardware.sends_efforts

    @property
    def inverts_jacobian(self) -> bool:
        """Whether the torque law does, and so can't bear a singularity."""
        law = self.settings.controller
        return self.command == "effort" and (law.law == "velocity_free" or law.error != "joint")

    @property
    def period_ns(self) -> int:
        """The control period."""
        return round(1e9 / chosen(self.settings.controller.rate))

    @cached_property
    def safety(self) -> SafetyLimits:
        """The `safety` keys, for each joint."""
        return build_safety(self.settings.safety, self.robot)

    @cached_property
    def limits(self) -> LimitCheck:
        """The check of the joints' limits."""
        dynamics = self.dynamics if self.commands_effort else None
        safety, robot = self.safety, self.robot
        return LimitCheck(robot, robot.limits, safety.braking, dynamics, safety.effort_rate)

    @cached_property
    def collisions(self) -> CollisionCheck:
        """The check of collisions. InputError if there is a scene, and geometry is missing."""
        scene, distances = self.settings.scene, scene_distances(self.settings, self.robot, True)
        return CollisionCheck(distances, not scene.is_empty, scene.clearance)


def build_safety(keys: SafetySettings, robot: Robot) -> SafetyLimits:
    """The `safety` keys, for each joint."""
    if keys.effort_rate is None:
        rate = np.maximum(900.0, 5 * robot.limits.effort)
    else:
        rate = per_joint(keys.effort_rate, "safety.effort_rate", robot)
    speed = keys.travel_speed * np.where(robot.prismatic, 0.2, 1.0)
    margin = keys.margin * np.where(robot.prismatic, 0.1, 1.0)
    braking = Braking(robot.limits, keys.deceleration, margin)
    return SafetyLimits(keys.max_error, keys.max_step, rate, speed, braking)


def loop_delay(settings: Settings, lockstep: bool) -> float:
    """Seconds from a joint state to the mean effect of its command."""
    period = 1 / chosen(settings.controller.rate)
    # A free-running arm takes the command a cycle later, and a process may be woken late.
    return period / 2 + settings.plant.delay + (0.0 if lockstep else period + 0.002)
