"""The one-process step on chains of more and more joints."""

import math
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import BRIEF_PATH, plan_of
from benchmarks.effort import Effort
from benchmarks.step import bare_cost, floor_cost
from benchmarks.table import Row

AXES = ("0 0 1", "0 1 0", "1 0 0")
LINK = """
<link name="link{n}"><inertial>
  <origin xyz="{half} 0 0"/><mass value="{mass}"/>
  <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
</inertial></link>
<joint name="joint{n}" type="revolute">
  <parent link="link{parent}"/><child link="link{n}"/>
  <origin xyz="{length} 0 0"/><axis xyz="{axis}"/>
  <limit lower="-3" upper="3" velocity="5" effort="500"/><dynamics damping="0.1"/>
</joint>"""
TOOL = """
<link name="tool"/>
<joint name="flange" type="fixed">
  <parent link="link{n}"/><child link="tool"/><origin xyz="{length} 0 0"/>
</joint>"""


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """Without bag and report, each against the floor on its own model."""
    path = BRIEF_PATH if effort.brief else {"path.size": 0.02, "path.period": 2}
    plans = {}
    for count in effort.joints:
        urdf = scratch / f"chain{count}.urdf"
        urdf.write_text(_chain(count))
        start = [0.9 * math.sin(2.0 * n + 1) for n in range(count)]
        arm = {"robot.urdf": urdf, "robot.tool": "tool", "robot.start": start}
        plans[count] = plan_of({**arm, **path, "laps": 1})
    rounds = [
        {count: (bare_cost(plan)[0], floor_cost(plan)) for count, plan in plans.items()}
        for _ in range(effort.repeats)
    ]
    for count in plans:
        costs, floors = zip(*(found[count] for found in rounds), strict=True)
        yield Row(f"a step with {count} joints", costs, "µs", floors)


def _chain(count: int) -> str:
    """An arm of 1 m and 10 kg, whose joints turn about z, y and x in turn."""
    length = 1 / count
    sizes = {"length": length, "half": length / 2, "mass": 10 / count}
    links = (LINK.format(n=n + 1, parent=n, axis=AXES[n % 3], **sizes) for n in range(count))
    tool = TOOL.format(n=count, length=length)
    return f'<robot name="chain"><link name="link0"/>{"".join(links)}{tool}</robot>'
