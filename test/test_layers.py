import ast
from pathlib import Path

import robot_tracking

PACKAGE = Path(robot_tracking.__file__).parent
LAYERS = [
    "__main__",
    "cli",
    "__init__",
    "api",
    "ros",
    "ros.bringup",
    "ros.runtime",
    "commands",
    "simulation",
    "planning",
    "assembly",
    "tuning",
    "assembly.workcell",
    "assembly.arm assembly.collisions",
    "motion",
    "report",
    "estimation.identification learning monitor",
    "analysis",
    "io.bags",
    "execution io.limits_file",
    "control servo",
    "estimation.adaptation execution.status inverse simulation.plant settings io.messages",
    "model.view",
    "collision",
    "trajectory",
    "paths",
    "io.path_files",
    "model",
    "io.urdf",
    "io estimation",
    "errors progress",
]
"""A part imports only from the lines below its own."""
RANKS = {part: rank for rank, line in enumerate(reversed(LAYERS)) for part in line.split()}


def part_of(names):
    return ".".join(names[:2]) if ".".join(names[:2]) in RANKS else names[0]


def imports():
    """(The part of the package, the file, a module that it imports) for every import."""
    for file in PACKAGE.rglob("*.py"):
        part = part_of(file.relative_to(PACKAGE).with_suffix("").parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield part, file, node.module


def test_imports_point_one_way():
    inside = [row for row in imports() if row[2].startswith("robot_tracking.")]
    assert len(inside) > 100
    for part, file, module in inside:
        other = part_of(module.split(".")[1:])
        assert other == part or RANKS[other] < RANKS[part], f"{file} imports {module}"


def test_only_the_ros_folder_imports_ros():
    def is_ros(name):
        return name in ("rclpy", "launch", "launch_ros") or name.endswith(("_msgs", "_srvs"))

    parts = {part for part, _, module in imports() if is_ros(module.split(".")[0])}
    assert parts == {"ros", "ros.bringup", "ros.runtime"}


def test_the_ros_folder_holds_only_nodes():
    for file in (PACKAGE / "ros").glob("[!_]*.py"):
        assert "run_node(" in file.read_text(encoding="utf-8"), file


def test_the_public_api_is_small_and_documented():
    assert robot_tracking.__all__ == [
        "Fault",
        "InputError",
        "analyze",
        "check",
        "identify",
        "plan",
        "run",
    ]
    assert all(getattr(robot_tracking, name).__doc__ for name in robot_tracking.__all__)
