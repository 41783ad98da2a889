"""Desired paths as other programs publish them."""

import numpy as np
import pytest
from made_bags import ROS2, header, message, write_foreign
from scipy.spatial.transform import Rotation

from robot_tracking.analysis.bag_contents import survey_bag
from robot_tracking.analysis.reference_log import ReferenceLog
from robot_tracking.assembly.arm import build_robot
from robot_tracking.io.bags.run_bag import RunBag
from robot_tracking.io.urdf.urdf_source import UrdfSource, load_urdf
from robot_tracking.model.poses import PoseSamples
from robot_tracking.settings.scenario import load_scenario

MS = 10**6
TABLE = """<link name="table"/><joint name="to_table" type="fixed"><parent link="base_link"/>
<child link="table"/><origin xyz="1 2 3" rpy="0 0 1.5707963267948966"/></joint></robot>"""
ROBOT = build_robot(
    load_scenario(None, {"robot.tool": "tool0"}).robot,
    UrdfSource(load_urdf("arm7").text.replace("</robot>", TABLE), "arm7", None),
)


def motion(stamps):
    seconds = np.asarray(stamps) / 1e9
    position = np.column_stack([np.sin(3 * seconds), seconds**2, np.cos(seconds)])
    return position, Rotation.from_rotvec(position[:, ::-1])


def poses_bag(path, stamps, frame="", stamped=True):
    def pose(stamp):
        position, turn = motion([stamp])
        point = message(ROS2, "geometry_msgs/Point", *position[0])
        quaternion = message(ROS2, "geometry_msgs/Quaternion", *turn.as_quat()[0])
        content = message(ROS2, "geometry_msgs/Pose", point, quaternion)
        return message(ROS2, "geometry_msgs/PoseStamped", header(stamp * stamped, frame), content)

    entries = (("/left/tracking/desired_pose", stamp, pose(stamp)) for stamp in stamps)
    return survey_bag(write_foreign(path / "bag", entries))


@pytest.mark.parametrize("stamped", [True, False])
def test_bare_poses_are_interpolated_in_position_and_orientation(tmp_path, stamped):
    survey = poses_bag(tmp_path, range(10 * MS, 2000 * MS, 10 * MS), stamped=stamped)
    log = ReferenceLog.open(survey, ROBOT)
    for stamps in np.array_split(np.arange(100, 1900, 3) * MS, 4):
        covered, poses = log.sample(stamps)
        position, turn = motion(stamps)
        assert covered.all()
        assert np.allclose(poses.position, position, rtol=0, atol=1e-11)
        assert np.allclose(poses.rotation, turn.as_matrix(), rtol=0, atol=1e-9)


def test_nothing_is_made_up_before_after_or_in_a_gap(tmp_path):
    survey = poses_bag(tmp_path, np.r_[100:301:10, 600:801:10] * MS)
    covered, _ = ReferenceLog.open(survey, ROBOT).sample(np.array([99, 100, 305, 605, 801]) * MS)
    assert covered.tolist() == [False, True, False, True, False]


def test_poses_in_a_fixed_frame_are_moved_to_the_root(tmp_path):
    survey = poses_bag(tmp_path, range(10 * MS, 500 * MS, 10 * MS), "table")
    poses = ReferenceLog.open(survey, ROBOT).sample(np.array([255 * MS]))[1]
    x, y, z = motion([255 * MS])[0][0]
    assert poses.position[0] == pytest.approx([1 - y, 2 + x, 3 + z], abs=1e-10)
    assert not survey.notes


def test_an_unknown_frame_is_taken_for_the_root_and_it_is_said(tmp_path):
    survey = poses_bag(tmp_path, range(10 * MS, 500 * MS, 10 * MS), "map")
    ReferenceLog.open(survey, ROBOT).sample(np.array([255 * MS]))
    assert "'map'" in survey.notes.pop()


def test_a_newer_horizon_replaces_the_older_from_its_first_knot_on(tmp_path):
    with RunBag(tmp_path, ROBOT, "", 0) as bag:
        for first, height in ((100, 1.0), (300, 2.0)):
            poses = PoseSamples.at_rest(np.full((50, 3), height), np.tile(np.eye(3), (50, 1, 1)))
            bag.write_reference((first + 10 * np.arange(50)) * MS, poses)
    poses = ReferenceLog.open(survey_bag(tmp_path), ROBOT).sample(np.array([285, 300, 505]) * MS)[1]
    assert poses.position[:, 2].tolist() == [1, 2, 2]
