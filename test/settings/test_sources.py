"""A path as an array, a scenario as a mapping or a path file, and NumPy's numbers."""

from pathlib import Path

import numpy as np
import plain_kinematics
import pytest
from cases import dotted

import robot_tracking
from robot_tracking import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.settings.scenario import load_scenario, parse_overrides

INPUTS = Path(__file__).parents[1] / "inputs"
LINE = np.array([[0.5, -0.05, 0.3], [0.5, 0.05, 0.3]])
ARM = dotted(robot__urdf="arm6", hardware__command="position")


@pytest.mark.parametrize(
    "keys",
    [
        dotted(path__points=LINE, path__orientation=[np.pi, 0, 0]),
        dotted(path__points=np.hstack([LINE, [[1, 0, 0, 0]] * 2]).astype(np.float32)),
        {"path": {"points": [[0, 500, -50, 300, 180], [2, 500, 50, 300, 180]], "unit": "mm"}}
        | dotted(path__columns="t x y z skip", path__orientation=[np.pi, 0, 0]),
    ],
    ids=["three", "seven", "named"],
)
def test_the_tool_goes_where_the_rows_say(keys):
    motion = robot_tracking.plan(ARM | keys)
    urdf = bundled_arms()["arm6"].read_text()
    position, rotation = plain_kinematics.tool_poses(urdf, "tool0", motion.joints, motion.position)
    assert position[[0, -1]] == pytest.approx(LINE, abs=1e-6)
    assert rotation.as_matrix()[:, 2, 2] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (dotted(path__points=[[0.5, 0, 0.3]]), "two or more rows"),
        (dotted(path__points=[[0.5, 0, 0.3], [0.5, 0.1]]), "differ in length"),
        (dotted(path__points=[["a", "b", "c"]] * 2), "rows of numbers"),
        (dotted(path__points=[[0.5, 0, 0.3], [0.5, np.nan, 0.3]]), "row 2 .* not finite"),
        (dotted(path__points=np.ones((2, 6))), "6 columns.*path.columns"),
        (dotted(path__points=np.ones((2, 4)), path__columns="x y z"), "4 columns.* names 3"),
        (dotted(path__points=1000 * LINE), "row 1: x is 500, which looks like mm"),
        (dotted(path__points=np.hstack([LINE, np.zeros((2, 4))])), "row 1: the quaternion"),
        (dotted(path__points=LINE, path__file=INPUTS / "line.csv"), "Keep one"),
        (dotted(path__points=LINE, path__shape="circle"), "'circle', which reads no file"),
        (dotted(path__points=np.zeros((100_001, 3))), "limit of 100000"),
    ],
)
def test_bad_points_are_refused_with_the_cause(keys, message):
    with pytest.raises(InputError, match=message):
        robot_tracking.check(ARM | keys)


@pytest.mark.parametrize("name", ["line.csv", "ell.gcode", "ell.svg", "poses.txt"])
def test_a_path_file_stands_for_a_scenario_and_implies_its_shape(name):
    whole = load_scenario(None, dotted(path__shape="file", path__file=INPUTS / name))
    assert load_scenario(INPUTS / name) == whole == load_scenario({"path.file": INPUTS / name})
    assert load_scenario("circle", {"path.file": INPUTS / name}).path == whole.path


def test_yaml_is_a_path_if_it_holds_poses_and_a_scenario_needs_no_suffix(tmp_path):
    (tmp_path / "poses.yaml").write_text("header: {frame_id: base}\nposes: []\n")
    (tmp_path / "scenario").write_text("# Mine\nplant: {payload: 1}\n")
    assert load_scenario(tmp_path / "poses.yaml").path.shape == "file"
    assert load_scenario(tmp_path / "scenario").plant.payload == 1


def test_points_on_the_command_line_displace_a_scenarios_file():
    keys = parse_overrides(["path.points:=[[0.5,0,0.3],[0.5,0.1,0.3]]"])
    path = load_scenario(INPUTS / "long_wait.yaml", keys).path
    assert path.file is None and path.points[1] == (0.5, 0.1, 0.3)


def test_numpys_numbers_are_numbers():
    plain = dotted(laps=2, path__period=1.5, path__stop=True, path__speed=0.5, robot__start=[0, 1])
    numpys = dotted(laps=np.int64(2), path__period=np.float32(1.5), path__stop=np.True_)
    numpys |= dotted(path__speed=np.array(0.5), robot__start=[np.int8(0), np.float16(1)])
    assert repr(load_scenario(numpys)) == repr(load_scenario(plain))
    with pytest.raises(InputError, match="laps: true is not a whole number"):
        load_scenario({"laps": np.True_})


@pytest.mark.parametrize("text", ["", "\n", "# To do\n", "---\n", "{}"])
def test_an_empty_scenario_is_refused(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match="a.yaml is empty"):
        robot_tracking.check(tmp_path / "a.yaml")
    with pytest.raises(InputError, match="is empty"):
        robot_tracking.check({})
