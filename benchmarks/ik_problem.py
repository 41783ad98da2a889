"""One inverse kinematics problem, and the one piece of code that judges every answer to it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import SubElement, fromstring, tostring

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.plan import Plan
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.view_urdf import view_urdf

TICK = 1e-3
"""Seconds between two joint references."""


class Answer(NamedTuple):
    """The joints at each tick, and the CPU time [ms] for each second of motion."""

    q: Array
    first_lap: float
    later_laps: float


class Accuracy(NamedTuple):
    """The tool's largest errors in the laps [m, rad], and how far the joints end from the start."""

    position: float
    orientation: float
    drift: float

    def __str__(self) -> str:
        errors = f"{self.position:.1e} m and {self.orientation:.0e} rad"
        return f"error {errors}, drift {self.drift:.2g} rad"


@dataclass(frozen=True)
class Problem:
    """`poses` has the tool's 4 × 4 target at each tick, and `lap_starts` counts in ticks."""

    plan: Plan
    urdf: Path
    poses: Array
    lap_starts: Array

    @classmethod
    def of(cls, plan: Plan, folder: Path) -> Problem:
        """The plan's path, from its start to the end of its last lap."""
        assert plan.path is not None
        lap_starts = np.rint(plan.path.lap_starts / TICK).astype(int)
        wanted = plan.path.sample(TICK * np.arange(lap_starts[-1] + 1))
        poses = np.tile(np.eye(4), (len(wanted), 1, 1))
        poses[:, :3, :3], poses[:, :3, 3] = wanted.rotation, wanted.position
        return cls(plan, chain_file(plan.robot, folder), poses, lap_starts)

    def judge(self, q: Array) -> Accuracy:
        """From the joint values alone, on a model that Pinocchio's own parser has read."""
        model = pin.buildModelFromUrdf(str(self.urdf))
        data, tool = model.createData(), model.getFrameId(self.plan.robot.tool)
        laps = slice(self.lap_starts[0], self.lap_starts[-1] + 1)
        errors = []
        for joints, wanted in zip(q[laps], self.poses[laps], strict=True):
            pin.forwardKinematics(model, data, joints)
            error = pin.SE3(wanted).actInv(pin.updateFramePlacement(model, data, tool))
            errors.append((error.translation.copy(), pin.log3(error.rotation)))
        position, orientation = np.linalg.norm(errors, axis=2).max(axis=0)
        return Accuracy(position, orientation, float(np.linalg.norm(q[laps][-1] - q[laps][0])))


def chain_file(robot: Robot, folder: Path) -> Path:
    """No geometry and no moving fingers, so that no peer does work that we are spared."""
    tree = fromstring(view_urdf(robot))
    for link in tree.findall("link"):
        for part in link.findall("visual") + link.findall("collision"):
            link.remove(part)
    # MuJoCo would merge the tool's link into its parent.
    SubElement(SubElement(tree, "mujoco"), "compiler", fusestatic="false", balanceinertia="true")
    file = folder / "chain.urdf"
    file.write_text(tostring(tree, encoding="unicode"), encoding="utf-8")
    return file
