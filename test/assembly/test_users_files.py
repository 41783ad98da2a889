"""The files of test/inputs, unedited, from their keys to where the tool goes."""

from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from cases import dotted, trace
from polylines import distances

from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.errors import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning.check.notes import check_notes
from robot_tracking.planning.checked_plan import checked_plan, resolve
from robot_tracking.settings.scenario import load_scenario

INPUTS = Path(__file__).parents[1] / "inputs"
LINE = np.array([[0.7, -0.1, 0.3], [0.7, 0.1, 0.3]])
DOWN = {"path.orientation": [np.pi, 0, 0]}
TURNED_BASE = """<link name="base"/><joint name="to_base" type="fixed"><parent link="base_link"/>
<child link="base"/><origin rpy="0 0 3.141592653589793"/></joint></robot>"""


@pytest.fixture(params=["arm6", pytest.param("ur10e", marks=pytest.mark.exhaustive)])
def keys(request, tmp_path):
    """keys(file, …) on an arm that has a frame `base`, turned by π as a Universal Robot's is."""
    if request.param == "arm6":
        urdf = tmp_path / "arm.urdf"
        urdf.write_text(bundled_arms()["arm6"].read_text().replace("</robot>", TURNED_BASE))
    else:
        urdf = request.getfixturevalue("test_data") / "robots/ur10e/ur10e.urdf"

    def make(file, more=None, **changes):
        path = {"path.shape": "file", "path.file": INPUTS / file, "laps": 1}
        return {
            "robot.urdf": urdf,
            "robot.tool": "tool0",
            **path,
            **(more or {}),
            **dotted(**changes),
        }

    return make


def planned(keys):
    """The plan, and its poses from the beginning of its lap to the end."""
    plan = resolve(load_scenario(None, keys))
    return plan, plan.path.sample(np.linspace(*plan.path.lap_starts, 401))


@pytest.mark.parametrize(
    ("file", "more", "ends"),
    [
        ("in_base.csv", DOWN, LINE * [-1, -1, 1]),
        ("line.csv", {**DOWN, "path.frame": "base"}, LINE * [-1, -1, 1]),
        (
            "part.csv",
            {**DOWN, "path.frame": [0.7, 0, 0.3, 0, 0, np.pi / 2]},
            [[0.7, 0, 0.3], LINE[1]],
        ),
        ("poses.txt", {}, LINE),
        ("log.csv", DOWN, LINE),
        ("pendant.csv", {"path.columns": ["x", "y", "z", "rx", "ry", "rz"]}, LINE),
    ],
    ids=["named frame", "link", "pose", "TUM", "joint columns", "rotation vector"],
)
def test_a_line_is_where_its_file_and_frame_say_with_the_tool_down(keys, file, more, ends):
    plan, poses = planned(keys(file, more))
    assert poses.position[[0, -1]] == pytest.approx(np.array(ends), abs=1e-9)
    assert distances(poses.position, ends).max() < 1e-9
    assert poses.rotation[:, 2, 2] == pytest.approx(-1)
    assert plan.robot.tool_pose(plan.initial)[0] == pytest.approx(ends[0], abs=1e-6)
    if file == "poses.txt":
        assert plan.settings.path.period == 4
    if file == "log.csv":
        assert any("left out: 'joint_1', 'joint_2'" in note for note in check_notes(plan))


def test_a_pendants_angles_are_ambiguous_without_the_key(keys):
    with pytest.raises(InputError, match="path.columns"):
        planned(keys("pendant.csv"))


def test_displacements_count_from_where_the_tool_starts(keys):
    plan, poses = planned(keys("moves.csv", DOWN, path__columns="t x y z", path__relative=True))
    assert poses.position[-1] - poses.position[0] == pytest.approx([0, 0.1, 0])
    assert plan.settings.path.period == 4


def test_a_frame_that_moves_or_is_unknown_is_refused(keys, tmp_path):
    for frame, cause in (("tool0", "moves with the arm"), ("map", "is not a link")):
        (tmp_path / "a.csv").write_text(f"frame_id,x,y,z\n{frame},0,0,0\n{frame},1,0,0")
        with pytest.raises(InputError, match=f"path.file: its frame '{frame}' {cause}.*path.frame"):
            planned(keys(tmp_path / "a.csv"))
        with pytest.raises(InputError, match=f"path.frame: '{frame}' {cause}"):
            planned(keys("line.csv", path__frame=frame))


def test_the_tip_is_on_the_line_and_the_flange_above_it(keys):
    run = trace(None, keys("line.csv", DOWN, robot__tcp=[0, 0, 0.15], path__period=1))
    flange = run.tool[0][run.in_laps]
    assert distances(flange, LINE + [0, 0, 0.15]).max() < 1e-5
    assert np.ptp(flange[:, 1]) == pytest.approx(0.2, abs=1e-4)


def test_a_tool_axis_is_followed_with_its_spin_free(keys):
    run = trace(None, keys("edge.csv", path__period=1.5))
    assert run.plan.task.axes == ("x", "y", "z", "rx", "ry")
    position, rotation = run.tool
    axes = rotation.as_matrix()[run.in_laps, :, 2]
    assert axes[[0, -1]] == pytest.approx(np.array([[0, 0, -1], [0, 0.6, -0.8]]), abs=1e-4)
    assert distances(position[run.in_laps], LINE).max() < 1e-5


@pytest.mark.parametrize(
    ("file", "corners"),
    [("seam.csv", LINE), ("ell.gcode", [[0.7, 0, 0.3], [0.75, 0, 0.3], [0.75, 0.05, 0.3]])],
)
def test_the_tool_goes_straight_at_the_files_speed(keys, file, corners):
    _, poses = planned(keys(file, DOWN))
    assert poses.position[[0, -1]] == pytest.approx(np.array(corners)[[0, -1]])
    assert distances(poses.position, corners).max() <= 1e-4
    speeds = np.linalg.norm(poses.twist[:, :3], axis=1)
    assert np.mean(np.abs(speeds - 0.01) < 2e-4) > 0.85 and speeds.max() < 0.0102


@pytest.mark.parametrize(
    ("speed", "cause"),
    [
        (100, "line 2: a speed of 100 m/s is unlikely"),
        (0, "line 3: the speed to here is not above"),
    ],
)
def test_unusable_speeds_are_refused_unless_a_key_gives_the_pace(keys, tmp_path, speed, cause):
    (tmp_path / "a.csv").write_text(f"x,y,z,v\n0.7,-0.1,0.3,{speed}\n0.7,0.1,0.3,{speed}")
    with pytest.raises(InputError, match=f"^path.file: .*{cause}"):
        planned(keys(tmp_path / "a.csv", DOWN))
    plan, _ = planned(keys(tmp_path / "a.csv", DOWN, path__period=3))
    assert any("speeds can't be used" in note for note in check_notes(plan))


def test_a_drawing_is_not_mirrored_and_the_tool_stands_on_it(keys):
    plan, poses = planned(keys("ell.svg", path__frame=[0.7, 0, 0.3]))
    # To the right, then down the page: a right turn, as seen from above.
    corners = np.array([[0.7, 0, 0.3], [0.75, 0, 0.3], [0.75, -0.05, 0.3]])
    assert poses.position[[0, -1]] == pytest.approx(corners[[0, -1]])
    assert distances(poses.position, corners).max() <= 1e-4
    assert plan.robot.tool_pose(plan.initial)[1][:, 2] == pytest.approx([0, 0, -1], abs=1e-6)


def test_a_shape_lies_in_its_frame():
    frame = pin.SE3(pin.rpy.rpyToMatrix(0.3, -0.5, 1.0), np.array([0.5, 0.1, 0.3]))
    more = dotted(path__frame=[0.5, 0.1, 0.3, 0.3, -0.5, 1.0], path__shape="circle", path__size=0.1)
    _, poses = planned({**more, **DOWN, "laps": 1, "path.period": 4})
    local = (poses.position - frame.translation) @ frame.rotation
    assert np.hypot(*local.T[:2]) == pytest.approx(0.05) and local[:, 2] == pytest.approx(
        0, abs=1e-12
    )
    assert poses.rotation[0, :, 2] == pytest.approx(-frame.rotation[:, 2])


@pytest.mark.parametrize(
    "more", [{"path.unit": "mm"}, {"path.shape": "excite", "path.frame": [0, 0, 1]}]
)
def test_a_key_that_would_do_nothing_is_refused(more):
    with pytest.raises(InputError, match="Leave (the key|it) out"):
        checked_plan(load_scenario("circle", more))


def test_the_bundled_drawing_is_drawn_on_the_table_with_an_upright_pen():
    run, settings = trace("drawing"), load_scenario("drawing")
    flange, rotation = run.tool
    tip = (flange + rotation.apply(settings.robot.tcp))[run.in_laps][::10]
    corners = file_waypoints(settings.path, build_robot(settings.robot)).positions
    assert distances(tip, corners).max() < 1.1e-4 and distances(corners, tip).max() < 3e-4
    assert tip[:, 2].min() > -1e-5 and tip[:, 2].max() == pytest.approx(0.005, abs=1e-4)
    assert rotation.as_matrix()[run.in_laps, 2, 2] == pytest.approx(-1)
