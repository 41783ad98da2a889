"""The joints of `robot.locked`, which must really be where the plan takes them to be."""

from __future__ import annotations

import math
from collections.abc import Sequence

from robot_tracking.model.robot import Robot

TOLERANCE = {"rad": 0.005, "m": 0.001}


class HeldJoints:
    """Keeps each one's latest position, from joint states in any order and any messages."""

    def __init__(self, robot: Robot) -> None:
        self._wanted = robot.held
        self._kinds = {name: robot.description.joints[name].kind for name in robot.held}
        chain = robot.description.chain(robot.tool)
        leaders = {robot.description.drive(joint.name).leader for joint in chain if joint.movable}
        self._carry_tool = [name for name in robot.held if name in leaders]
        self.found: dict[str, float] = {}

    @property
    def unseen(self) -> list[str]:
        """Those that move the tool, and have never had a position."""
        return [name for name in self._carry_tool if name not in self.found]

    def add(self, names: Sequence[str], positions: Sequence[float]) -> None:
        """Take one message."""
        if len(names) == len(positions):
            for name in self._wanted:
                if name in names and math.isfinite(position := positions[names.index(name)]):
                    self.found[name] = position

    def misplaced(self, tolerances: float = 1.0) -> tuple[str, str] | None:
        """A joint that is further off than that many tolerances, and the finding."""
        for name, found in self.found.items():
            kind, wanted = self._kinds[name], self._wanted[name]
            unit, error = "m" if kind == "prismatic" else "rad", found - wanted
            if kind == "continuous":
                error = math.remainder(error, math.tau)
            if abs(error) > tolerances * TOLERANCE[unit]:
                return name, f"{name} is at {found:.4f} {unit}, and robot.locked says {wanted:g}"
        return None
