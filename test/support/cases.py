"""Arms and scenarios that many tests share, and a run's joint states as plain arrays."""

from dataclasses import dataclass

import numpy as np
import plain_kinematics

from robot_tracking.io.urdf.urdf_source import UrdfSource, load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.simulation.one_process import simulate

BENT = np.array([0.2, 0.5, -0.3, 1.3, 0.4, 0.9, -0.2])
"""A regular pose of arm7."""


def fr3_case(test_data, **changes):
    """The FR3 case's keys. In `changes`, __ stands for a dot."""
    return {
        "robot.urdf": str(test_data / "robots/fr3/fr3.urdf"),
        "robot.tool": "fr3_hand_tcp",
        "robot.start": [0, -0.785398, 0, -2.356194, 0, 1.570796, 0.785398],
        "path.size": 0.3,
        "path.period": 2,
        "path.plane": "xy",
        "path.phase": 0.5,
        "laps": 2,
        **dotted(**changes),
    }


def dotted(**keys):
    return {name.replace("__", "."): value for name, value in keys.items()}


def as_arguments(keys):
    return [f"{name}:={value}" for name, value in keys.items()]


def bundled_robot(name="arm7"):
    return Robot(read_description(load_urdf(name)), "tool0")


def robot_of(text, tool="tool"):
    return Robot(read_description(UrdfSource(text, "made.urdf", None)), tool)


def random_chain(seed, joints, mimic=False, friction=0.0):
    """The URDF of a chain with random axes, offsets and masses, and joints of every kind."""
    random, parts = np.random.default_rng(seed), ['<robot name="chain"><link name="link0"/>']

    def numbers(scale):
        return " ".join(f"{value:.4f}" for value in random.uniform(-scale, scale, 3))

    for index in range(1, joints + 1 + mimic):
        kind = random.choice(["revolute", "continuous", "prismatic"], p=[0.6, 0.25, 0.15])
        follows = mimic and index == 3
        parts.append(
            f'<link name="link{index}"><inertial><origin xyz="{numbers(0.05)}" rpy="{numbers(1)}"/>'
            f'<mass value="{random.uniform(0.5, 3):.3f}"/>'
            '<inertia ixx="0.02" iyy="0.03" izz="0.015" ixy="0.001" ixz="0" iyz="0"/></inertial>'
            f'</link><joint name="joint{index}" type="{kind}"><parent link="link{index - 1}"/>'
            f'<child link="link{index}"/><origin xyz="{numbers(0.25)}" rpy="{numbers(3)}"/>'
            f'<axis xyz="{numbers(1)}"/><dynamics damping="{friction}" friction="{friction}"/>'
            '<limit lower="-3" upper="3" velocity="5" effort="900"/>'
            + ('<mimic joint="joint2" multiplier="-0.7" offset="0.1"/>' if follows else "")
            + "</joint>"
        )
    parts.append(
        f'<link name="tool"/><joint name="flange" type="fixed"><parent link="link{index}"/>'
        f'<child link="tool"/><origin xyz="{numbers(0.2)}" rpy="{numbers(3)}"/></joint></robot>'
    )
    return "\n".join(parts)


def rate_of(function, step=1e-6):
    """The derivative at zero, by a central difference."""
    return (np.asarray(function(step)) - np.asarray(function(-step))) / (2 * step)


@dataclass
class Trace:
    """A one-process run with no files. `times` count from the path's start."""

    plan: object
    status: object
    times: np.ndarray
    q: np.ndarray
    v: np.ndarray
    commands: list
    references: list

    def at(self, time):
        return self.q[np.abs(self.times - time).argmin()]

    @property
    def in_laps(self):
        first, *_, last = self.plan.path.lap_starts
        return (self.times > first - 1e-9) & (self.times < last + 1e-9)

    @property
    def tool(self):
        robot = self.plan.robot
        text = robot.description.source.text
        return plain_kinematics.tool_poses(text, robot.tool, robot.joints, self.q)

    @property
    def errors(self):
        """The tool's distance from the path at each step, on the task's position axes."""
        offset = self.tool[0] - self.plan.path.sample(self.times).position
        return np.linalg.norm(offset[:, self.plan.task.linear], axis=1)

    @property
    def worst_error(self):
        assert self.status.phase.value == "completed", self.status.reason
        return self.errors[self.in_laps].max()

    @property
    def drifts(self):
        ends = [np.interp(self.plan.path.lap_starts, self.times, joint) for joint in self.q.T]
        return np.linalg.norm(np.diff(ends), axis=0)


def trace(scenario, keys=None):
    plan = checked_plan(load_scenario(scenario, keys))
    steps = list(simulate(plan))
    status = steps[-1].status
    return Trace(
        plan,
        status,
        (np.concatenate([step.stamps_ns for step in steps]) - status.start_ns) * 1e-9,
        np.concatenate([step.q if step.true_q is None else step.true_q for step in steps]),
        None if steps[0].v is None else np.concatenate([step.v for step in steps]),
        [command for step in steps for command in step.commands],
        [curve for step in steps for curve in step.joint_reference],
    )
