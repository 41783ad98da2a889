"""Fixtures that every test may use."""

import importlib.util
import os
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_LOCALHOST_ONLY"] = "1" if os.environ.get("ROS_DISTRO") == "humble" else "0"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each process would compile the package anew.


def unavailable(reason):
    """Skip on a developer's machine; fail in CI, where everything must be there."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def test_data():
    """The folder of vendors' URDFs and recordings."""
    folder = os.environ.get("ROBOT_TRACKING_TEST_DATA", "")
    if not folder or not (Path(folder) / "robots" / "index.tsv").is_file():
        unavailable("ROBOT_TRACKING_TEST_DATA does not name the folder of vendors' URDFs")
    return Path(folder).resolve()


@pytest.fixture(params=["arm7", "fr3"])
def case(request):
    """The keys of the FR3 case: on the bundled arm, and on the FR3 where its URDF is at hand."""
    from cases import fr3_case

    if request.param == "fr3":
        return fr3_case(request.getfixturevalue("test_data"))
    arm = {
        "robot.urdf": "arm7",
        "robot.tool": "tool0",
        "robot.start": [0, -0.3, 0, 1.9, 0, 1.54, 0],
    }
    return fr3_case(Path()) | arm


@pytest.fixture(scope="session")
def require():
    """require("mujoco") gives up on the test unless that module can be imported."""

    def check(module):
        if importlib.util.find_spec(module) is None:
            unavailable(f"{module} is not installed")

    return check
