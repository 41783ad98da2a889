import ast
from pathlib import Path

import robot_tracking

PACKAGE = Path(robot_tracking.__file__).parent
RANKS = {"errors": 0, "model": 1, "paths": 2, "inverse": 3, "control": 3, "plant": 3}
RANKS |= {"analysis": 4, "scenario": 5, "ros": 6, "api": 6, "__init__": 7, "cli": 8, "__main__": 9}


def imports():
    """(The part of the package, the file, a module that it imports) for every import."""
    for file in PACKAGE.rglob("*.py"):
        part = Path(file.relative_to(PACKAGE).parts[0]).stem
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
        other = module.split(".")[1]
        assert other == part or RANKS[other] < RANKS[part], f"{file} imports {module}"


def test_only_the_ros_folder_imports_ros():
    def is_ros(name):
        return name in ("rclpy", "launch", "launch_ros") or name.endswith(("_msgs", "_srvs"))

    assert {part for part, _, module in imports() if is_ros(module.split(".")[0])} == {"ros"}


def test_the_public_api_is_small_and_documented():
    assert robot_tracking.__all__ == ["Fault", "InputError", "analyze", "check", "identify", "run"]
    assert all(getattr(robot_tracking, name).__doc__ for name in robot_tracking.__all__)
