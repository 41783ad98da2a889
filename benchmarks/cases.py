"""The arms and paths that are measured."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.effort import Effort
from robot_tracking.assembly.plan import Plan
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario

DATA = "ROBOT_TRACKING_TEST_DATA"
PATH = {"path.size": 0.3, "path.period": 2, "path.plane": "xy", "path.phase": 0.5}
BRIEF_PATH = {"path.size": 0.001, "path.period": 0.1, "path.ramp": 0.2, "path.settle": 0.0}


@dataclass(frozen=True)
class Arm:
    """A vendor's arm, and the bundled one that stands in where its URDF is absent."""

    title: str
    folder: str
    tool: str
    start: tuple[float, ...]
    stand_in: str

    @property
    def urdf(self) -> Path | None:
        """The vendor's file, if it is there."""
        file = Path(os.environ.get(DATA, ""), "robots", self.folder, f"{self.folder}.urdf")
        return file.resolve() if os.environ.get(DATA) and file.is_file() else None

    @property
    def name(self) -> str:
        """The arm that is really measured."""
        return self.title if self.urdf else self.stand_in

    @property
    def keys(self) -> dict[str, Any]:
        """The scenario's keys for it."""
        if self.urdf is None:
            return {"robot.urdf": self.stand_in}
        return {"robot.urdf": str(self.urdf), "robot.tool": self.tool, "robot.start": self.start}


FR3 = Arm("FR3", "fr3", "fr3_hand_tcp", (0, -0.785398, 0, -2.356194, 0, 1.570796, 0.785398), "arm7")
UR10E = Arm("UR10e", "ur10e", "tool0", (0, -1.570796, 1.570796, -1.570796, -1.570796, 0), "arm6")


def reference_case(effort: Effort, laps: int) -> dict[str, Any]:
    """The keys of the FR3 case, for the scenario `circle`."""
    return {**FR3.keys, **PATH, **(BRIEF_PATH if effort.brief else {}), "laps": laps}


def plan_of(keys: dict[str, Any], scenario: str = "circle") -> Plan:
    """The checked plan."""
    return checked_plan(load_scenario(scenario, keys))


def substitution() -> str:
    """A sentence on the arms that stand in for others, if any do."""
    swaps = [f"{arm.stand_in} for the {arm.title}" for arm in (FR3, UR10E) if arm.urdf is None]
    if not swaps:
        return ""
    return f"{DATA} does not lead to the vendors' URDFs. Bundled arms stand in: {', '.join(swaps)}."
