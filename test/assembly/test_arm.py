"""The tool's point, held joints, and limits from keys and files."""

from pathlib import Path

import numpy as np
import pinocchio as pin
import plain_kinematics
import pytest
from cases import BENT, dotted, random_chain, rate_of, trace
from file_edits import results_of_edits

import robot_tracking
from robot_tracking.assembly.arm import build_robot, limits_as_keys
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.model.dynamics import DynamicParameters, RigidBodyDynamics
from robot_tracking.settings.scenario import load_scenario

TCP = [0.02, -0.03, 0.15, 0.3, -0.2, 1.0]
JOINTS = [f"joint{number}" for number in range(1, 8)]
MOVEIT = """default_velocity_scaling_factor: 0.1
joint_limits:
  joint1: {max_velocity: 0.5, has_acceleration_limits: false, max_acceleration: 0}
  joint2: {max_velocity: 99, has_acceleration_limits: true, max_acceleration: 4}
  joint3: {has_position_limits: true, min_position: !degrees -90.0, max_position: 99}
  joint4: {max_acceleration: 5, has_deceleration_limits: true, max_deceleration: -3}
  joint5: {has_jerk_limits: true, max_jerk: 70, has_effort_limits: true, max_effort: 2.5}
  joint6: {has_velocity_limits: false, max_velocity: 0.1}
  joint7: {angle_wraparound: false}
  finger: {has_velocity_limits: true, max_velocity: 0.1}
"""
ROS2_CONTROL = "/**:\n  ros__parameters:\n" + "".join(f"    {n}\n" for n in MOVEIT.splitlines())


def robot_with(**keys):
    return build_robot(load_scenario(None, {f"robot.{n}": v for n, v in keys.items()}).robot)


def saved(folder, text):
    (folder / "limits.yaml").write_text(text)
    return folder / "limits.yaml"


def test_the_tcp_is_the_tool_for_pose_jacobian_and_payload():
    robot, v = robot_with(tcp=TCP), np.linspace(-1, 1, 7)
    flange, turn = plain_kinematics.tool_poses(robot.description.source.text, "tool0", JOINTS, BENT)
    position, rotation, jacobian = robot.tool_jacobian(BENT)
    assert position == pytest.approx((flange + turn.apply(TCP[:3]))[0])
    assert rotation == pytest.approx(turn.as_matrix()[0] @ pin.rpy.rpyToMatrix(*TCP[3:]))
    assert jacobian[:3] @ v == pytest.approx(rate_of(lambda t: robot.tool_pose(BENT + t * v)[0]))
    loaded = DynamicParameters.from_urdf(robot).with_payload(robot, 2.0)
    still, empty = np.zeros(7), RigidBodyDynamics(robot)
    extra = RigidBodyDynamics(robot, loaded).inverse(BENT, still, still) - empty.inverse(
        BENT, still, still
    )
    assert extra == pytest.approx(2.0 * 9.81 * jacobian[2])


def test_a_locked_joint_leaves_the_chain_and_keeps_its_position():
    whole, robot = robot_with(), robot_with(locked={"joint1": BENT[0], "joint3": BENT[2]})
    free, still = [1, 3, 4, 5, 6], np.zeros(7)
    assert robot.joints == tuple(JOINTS[joint] for joint in free)
    assert robot.tool_pose(BENT[free])[0] == pytest.approx(whole.tool_pose(BENT)[0])
    gravity = RigidBodyDynamics(robot).inverse(BENT[free], still[free], still[free])
    assert gravity == pytest.approx(RigidBodyDynamics(whole).inverse(BENT, still, still)[free])
    assert robot.fixed_frame("link1").rotation == pytest.approx(pin.rpy.rpyToMatrix(0, 0, BENT[0]))
    assert robot.fixed_frame("link3") is None


def test_locking_a_leader_locks_the_joint_that_mimics_it(tmp_path):
    (tmp_path / "a.urdf").write_text(text := random_chain(1, 4, mimic=True))
    robot = robot_with(urdf=tmp_path / "a.urdf", tool="tool", locked={"joint2": 0.4})
    q = [0.1, 0.2, 0.3]
    expected = plain_kinematics.tool_poses(text, "tool", [*robot.joints, "joint2"], [*q, 0.4])[0]
    assert robot.tool_pose(np.array(q))[0] == pytest.approx(expected[0])
    with pytest.raises(InputError, match="mimics 'joint2'. Lock that one"):
        robot_with(urdf=tmp_path / "a.urdf", tool="tool", locked={"joint3": 0})


def test_an_arm_with_a_locked_joint_tracks_with_the_others():
    run = trace("circle", {"robot.locked.joint3": 0.4, "laps": 1})
    q, text = np.insert(run.q, 2, 0.4, axis=1), run.plan.robot.description.source.text
    tool = plain_kinematics.tool_poses(text, "tool0", JOINTS, q)[0]
    assert np.abs(tool - run.plan.path.sample(run.times).position)[run.in_laps].max() < 1e-5


@pytest.mark.parametrize("text", [MOVEIT, ROS2_CONTROL], ids=["MoveIt", "ros2_control"])
def test_of_a_file_a_key_and_the_urdf_the_lowest_limit_holds(tmp_path, text):
    urdf = robot_with().limits
    limits = robot_with(limits_file=saved(tmp_path, text), jerk_limits=80).limits
    assert limits.velocity.tolist() == [0.5, *urdf.velocity[1:]]
    assert limits.acceleration.tolist() == [np.inf, 4, np.inf, 3, np.inf, np.inf, np.inf]
    assert limits.jerk.tolist() == [80, 80, 80, 80, 70, 80, 80]
    assert (limits.lower[2], limits.upper[2], limits.effort[4]) == (-np.pi / 2, urdf.upper[2], 2.5)


def test_the_fr3s_limits_file_is_read(test_data):
    file = Path(__file__).parents[1] / "inputs/joint_limits.yaml"
    robot = robot_with(urdf=test_data / "robots/fr3/fr3.urdf", tool="fr3_link8", limits_file=file)
    assert robot.limits.acceleration.tolist() == [1.0] * 7


def test_a_followers_limits_bind_its_leader(tmp_path):
    (tmp_path / "a.urdf").write_text(random_chain(1, 4, mimic=True))
    file = saved(tmp_path, "joint_limits: {joint3: {max_acceleration: 7, max_position: 0.8}}")
    limits = robot_with(urdf=tmp_path / "a.urdf", tool="tool", limits_file=file).limits
    assert (limits.acceleration[1], limits.lower[1]) == pytest.approx((10, -1))


def test_speed_limits_fall_near_the_ends_as_libfrankas_do():
    limits = robot_with(velocity_limits=1.5, velocity_taper=[2.585, 0.2, -1.7918, 1.7918]).limits
    q = np.linspace(-1.8, 1.8, 70).reshape(10, 7)
    lowest, highest = limits.velocity_range(q)
    assert highest == pytest.approx(np.clip(np.sqrt(5.17 * (1.7918 - q).clip(0)) - 0.2, 0, 1.5))
    assert lowest == pytest.approx(np.clip(0.2 - np.sqrt(5.17 * (1.7918 + q).clip(0)), -1.5, 0))
    own = robot_with(velocity_taper=[2, 0]).limits
    assert own.velocity_range(own.upper - 0.01)[1] == pytest.approx(0.2)


def test_the_keys_that_a_run_stores_give_the_files_limits(tmp_path):
    settings = load_scenario(None, {"robot.limits_file": saved(tmp_path, MOVEIT)})
    robot = build_robot(settings.robot)
    file = saved(tmp_path, settings.updated(limits_as_keys(settings.robot, robot)).to_yaml())
    again = build_robot(load_scenario(file).robot)
    assert all(map(np.array_equal, vars(again.limits).values(), vars(robot.limits).values()))


def test_a_run_is_analysed_at_its_tcp_when_its_files_are_gone(tmp_path):
    (tmp_path / "a.csv").write_text("0.5,0,0.2\n0.5,0.02,0.2")
    keys = dotted(
        robot__tcp=TCP[:3],
        robot__locked={"joint3": 0.1},
        robot__limits_file=saved(tmp_path, "joint_limits: {joint1: {max_acceleration: 9}}"),
        path__shape="file",
        path__file=tmp_path / "a.csv",
        path__orientation=[0, np.pi, 0],
        path__period=1,
        robot__start=[0, 0.6, 1.5, 0, 1, 0],
    )
    summary = robot_tracking.run("circle", keys, out=tmp_path / "run")
    keys["robot.limits_file"].unlink()
    folder = RunFolder(tmp_path / "run")
    assert folder.read_plan(load_scenario(folder.scenario)).robot.limits.acceleration[0] == 9
    keys["path.file"].unlink()
    again = robot_tracking.analyze(folder.path, out=tmp_path / "again")
    assert again["position_error"] == summary["position_error"]
    assert summary["position_error"]["max"] < 1e-5


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"locked": {"joint9": 0}}, "robot.locked: 'joint9' is not a moving joint"),
        ({"locked": {"joint2": 9}}, "joint2 is at 9, outside its limits"),
        ({"locked": dict.fromkeys(JOINTS, 0)}, "no joint is left"),
        ({"tcp": [0, 0]}, "robot.tcp: .* has 2 entries"),
        ({"acceleration_limits": [1, 2]}, "Give 7, one for each joint"),
        ({"jerk_limits": -np.inf}, "robot.jerk_limits: .* out of range"),
        ({"position_limits": [5, 6]}, "leaves it no room"),
        ({"position_limits": [[0, 1]] * 3}, "it has 3 rows"),
        ({"velocity_taper": [[1, 0], [1, 0, -1, 1]]}, "has 4 entries"),
        ({"velocity_taper": [0, 0]}, "a deceleration above 0"),
    ],
)
def test_a_key_that_does_not_fit_the_arm_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        robot_with(**keys)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("joint_limits: {elbow: {max_jerk: 1}}", "names the joints elbow"),
        ("laps: 3", "names no joint"),
        (MOVEIT.replace("joint7", "jiont7"), "line 9: 'jiont7' is not a joint"),
        (MOVEIT.replace("max_effort", "max_efort"), "line 7: .*Did you mean 'max_effort'"),
        (
            MOVEIT.replace(", max_jerk: 70", ""),
            "line 7: joint5 has has_jerk_limits and no max_jerk",
        ),
        (MOVEIT.replace("0.5", "0"), "line 3: max_velocity of joint1 is 0"),
        (MOVEIT.replace("0.5", "fast"), "line 3: max_velocity of joint1 is 'fast'"),
        ("joint_limits: [", "broken YAML"),
    ],
    ids=range(8),
)
def test_a_limit_in_a_file_is_never_lost_in_silence(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"^robot.limits_file: .*{cause}"):
        robot_with(limits_file=saved(tmp_path, text))


def test_random_edits_of_a_limits_file_give_sound_limits_or_a_refusal(tmp_path):
    def limits_of(file):
        return robot_with(limits_file=file).limits

    for limits in results_of_edits(limits_of, tmp_path / "a.yaml", MOVEIT.encode(), 100):
        assert (limits.lower < limits.upper).all()
        assert (np.array([limits.velocity, limits.acceleration, limits.jerk]) > 0).all()


def test_mujoco_has_the_payload_at_the_tcp_and_the_locked_joint_in_place(require):
    require("mujoco")
    from robot_tracking.simulation.plant.mujoco_arm import MujocoMechanism

    robot = robot_with(tcp=TCP, locked={"joint2": 0.7})
    q, still = BENT[:6], np.zeros(6)
    loaded = RigidBodyDynamics(robot, DynamicParameters.from_urdf(robot).with_payload(robot, 2.0))
    simulated = MujocoMechanism(robot, 2.0, q, still)
    simulated.step(loaded.inverse(q, still, still), 1e-3)
    assert np.abs(simulated.v).max() < 1e-7
