import numpy as np
import pytest
from live_session import Session
from scipy.spatial.transform import Rotation

import robot_tracking
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import CdrWriter
from robot_tracking.io.messages.pose_wire import encode_poses, encode_reference
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.model.poses import PoseSamples
from robot_tracking.servo.outside_targets import OutsideTargets

TABLE = (
    '<link name="table"/><joint name="to_table" type="fixed"><parent link="base_link"/>'
    '<child link="table"/><origin xyz="0.3 0.1 0" rpy="0 0 1.2"/></joint></robot>'
)
ORIGIN, TURN = np.array([0.3, 0.1, 0]), Rotation.from_euler("z", 1.2).as_matrix()


@pytest.fixture
def session(tmp_path):
    file = tmp_path / "arm.urdf"
    file.write_text(bundled_arms()["arm7"].read_text().replace("</robot>", TABLE))
    session = Session({"robot.urdf": str(file), "robot.tool": "tool0"}, tick=0.05)
    targets = OutsideTargets(session.robot, session.target_servo)
    session.send = lambda topic, data: targets.take(topic, data, 0, 0, session.now)
    return session


def twist(frame, *values):
    writer = CdrWriter()
    writer.header(0, frame)
    writer.doubles(np.array(values, float))
    return bytes(writer.data)


@pytest.mark.parametrize("topic", [topics.TARGET, topics.REFERENCE])
def test_a_target_may_be_in_any_frame_that_is_fixed_to_the_root(session, topic):
    goal, stamps = session.position + [0, 0.03, 0], np.array([0, 10**9])
    seen = (TURN.T @ (goal - ORIGIN), TURN.T @ session.rotation)
    poses = PoseSamples.at_rest(*(np.array([part] * 2) for part in seen))
    messages = {
        topics.TARGET: encode_poses("table", stamps, poses)[0],
        topics.REFERENCE: encode_reference("table", "tool0", stamps, poses),
    }
    session.send(topic, messages[topic])
    session.run(1.0)
    assert session.tool == pytest.approx(goal, abs=1e-5)
    assert session.robot.tool_pose(session.q)[1] == pytest.approx(session.rotation, abs=1e-5)


@pytest.mark.parametrize("frame", ["table", "tool0"])
def test_a_velocity_is_on_the_axes_of_its_frame(session, frame):
    session.run(0.6, lambda: session.send(topics.TWIST, twist(frame, 0.05, 0, 0, 0, 0, 0)))
    moved, axes = session.tool - session.position, TURN if frame == "table" else session.rotation
    assert moved / np.linalg.norm(moved) == pytest.approx(axes[:, 0], abs=0.01)


def test_a_bad_velocity_moves_nothing(session):
    for data, trouble in (
        (twist("link3", 0.1, 0, 0, 0, 0, 0), "its frame is 'link3'"),
        (twist("", np.nan, 0, 0, 0, 0, 0), "not finite"),
        (twist("", 100, 0, 0, 0, 0, 0), "over 20"),
        (twist("", 0.1, 0), "unusable"),
    ):
        session.send(topics.TWIST, data)
        session.run(0.2)
        assert trouble in session.target_servo.trouble
    assert session.q == pytest.approx(session.plan.start)


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({}, 250),
        ({"controller.rate": 1000}, 1000),
        ({"controller.bandwidth": 200}, 1000),
        ({"path.shape": "circle"}, 1000),
    ],
    ids=str,
)
def test_live_targets_are_simulated_at_a_lower_rate_unless_the_user_needs_more(keys, rate):
    resolved = robot_tracking.check("circle", {"path.shape": "external"} | keys)
    assert resolved["controller.rate"] == rate
