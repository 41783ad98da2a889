"""A motion of the bundled seven-joint arm whose figures are known beforehand."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import AXES, Task

MIDDLE = np.array([0.1, 0.5, -0.2, -1.2, 0.3, 0.8, 0.0])
SWING = np.array([0.3, 0.2, 0.1, 0.25, 0.1, 0.2, 0.15])


@cache
def arm(name="arm7"):
    return Robot(read_description(load_urdf(name)), "tool0")


def task(axes=AXES):
    return Task(arm(), axes)


def sway(laps):
    """The joints after this many laps, each on a sine of its own phase."""
    return MIDDLE + SWING * np.sin(2 * np.pi * laps[:, None] + np.arange(7))


@dataclass(frozen=True)
class Sway:
    """The tool's path under `sway`, moved by `shift`, as a Shape."""

    shift: tuple = (0.0, 0.0, 0.0)
    closed: bool = True

    def sample(self, phase):
        position, rotation = arm().tool_poses(sway(phase))
        rates = np.ones((len(phase), 6))  # Only tells TimedPath that the shape begins in motion.
        return PoseSamples(position + self.shift, rotation, rates, rates)
