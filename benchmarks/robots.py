"""Runs each vendor's URDF on each shape with nothing else given, and rewrites a page's table.

python -m benchmarks.robots docs/your-robot.md
"""

import csv
import os
import re
import sys
import tempfile
from pathlib import Path

import robot_tracking

SHAPES = ("figure_eight", "circle", "square")
HEADER = """| Robot | Tool | Joints | Simulated by | Circle chosen | Largest error | Largest drift |
| --- | --- | --- | --- | --- | --- | --- |"""


def robot_row(folder: Path, name: str, tool: str) -> str:
    """One row of the table, with the worst figures of the three shapes."""
    keys = {"robot.urdf": str(folder / name / f"{name}.urdf"), "robot.tool": tool}
    with tempfile.TemporaryDirectory() as out:
        runs = [robot_tracking.run(shape, keys, out=Path(out, shape)) for shape in SHAPES]
    if stopped := [run["reason"] for run in runs if run["status"] != "completed"]:
        raise SystemExit(f"{name} was stopped: {stopped[0]}")
    circle = robot_tracking.check("circle", keys)
    try:
        robot_tracking.check("circle", {**circle, "hardware.command": "effort"})
        plant = "torque"
    except robot_tracking.InputError:
        plant = "position servo"
    error = max(run["position_error"]["max"] for run in runs)
    drift = max(max(run["joint_drift"]) for run in runs)
    chosen = f"{circle['path.size']:g} m in {circle['path.period']:g} s"
    cells = (name, f"`{tool}`", len(runs[0]["joints"]), plant, chosen)
    return f"| {' | '.join(map(str, cells))} | {error:.0e} m | {drift:.0e} rad |"


def main(page: Path) -> None:
    """Replace what stands between the page's table markers."""
    folder = Path(os.environ.get("ROBOT_TRACKING_TEST_DATA", ""), "robots")
    if not (folder / "index.tsv").is_file():
        raise SystemExit("Set ROBOT_TRACKING_TEST_DATA to the folder that holds robots/index.tsv.")
    lines = [HEADER]
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        for robot in csv.DictReader(index, delimiter="\t"):
            lines.append(robot_row(folder, robot["name"], robot["tool_frame"]))
            print(lines[-1], flush=True)
    table = "\n".join(["<!-- table -->", *lines, "<!-- /table -->"])
    text = page.read_text(encoding="utf-8")
    marked = re.compile("<!-- table -->.*<!-- /table -->", re.DOTALL)
    page.write_text(marked.sub(lambda _: table, text), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
