import csv
import random

import numpy as np
import pinocchio as pin
import plain_kinematics
import pytest
from cases import random_chain, rate_of, robot_of
from scipy.spatial.transform import Rotation

from robot_tracking.errors import InputError
from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.dynamics import RigidBodyDynamics, gravity_torque
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import AXES, default_axes

CHAINS = [(seed, 1 + seed % 9, seed % 3 == 2) for seed in range(12)]


def vendor_robot(test_data, name, tool):
    return Robot(read_description(load_urdf(str(test_data / f"robots/{name}/{name}.urdf"))), tool)


@pytest.mark.parametrize(("seed", "joints", "mimic"), CHAINS)
def test_the_tool_is_where_plain_kinematics_puts_it(seed, joints, mimic):
    text = random_chain(seed, joints, mimic)
    robot, q = robot_of(text), np.random.default_rng(seed).uniform(-4, 4, (5, joints))
    position, rotation = plain_kinematics.tool_poses(text, "tool", robot.joints, q)
    assert robot.tool_poses(q)[0] == pytest.approx(position, abs=1e-12)
    assert robot.tool_poses(q)[1] == pytest.approx(rotation.as_matrix(), abs=1e-12)


@pytest.mark.parametrize(("seed", "joints", "mimic"), CHAINS)
def test_the_jacobian_and_its_rate_match_finite_differences(seed, joints, mimic):
    robot = robot_of(random_chain(seed, joints, mimic))
    q, v = np.random.default_rng(seed).normal(size=(2, joints))
    _, rotation, jacobian = robot.tool_jacobian(q)

    def moved(t):
        position, turned = robot.tool_pose(q + t * v)
        return [*position, *Rotation.from_matrix(turned @ rotation.T).as_rotvec()]

    rate = rate_of(lambda t: robot.tool_jacobian(q + t * v)[2])
    assert jacobian @ v == pytest.approx(rate_of(moved), abs=1e-7)
    assert robot.jacobian_rate(q, v) == pytest.approx(rate, abs=1e-7)
    assert robot.tool_bias(q, v) == pytest.approx(rate @ v, abs=1e-7)


def test_every_vendor_arm_has_its_listed_joints_and_its_tool_among_the_likely_frames(test_data):
    with (test_data / "robots/index.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        robot = vendor_robot(test_data, row["name"], row["tool_frame"])
        q = np.sin(np.arange(robot.size) + 0.5)
        text = robot.description.source.text
        position = plain_kinematics.tool_poses(text, robot.tool, robot.joints, q)[0][0]
        assert len(robot.moving) == int(row["moving_joints"])
        assert robot.tool_pose(q)[0] == pytest.approx(position, abs=1e-12)
        assert row["tool_frame"] in robot.description.likely_tools()


def test_locked_joints_keep_their_mass_as_in_pinocchios_own_reduced_model(test_data):
    robot = vendor_robot(test_data, "xarm7", "link_tcp")
    whole = pin.buildModelFromUrdf(str(test_data / "robots/xarm7/xarm7.urdf"))
    locked = [whole.getJointId(name) for name in robot.locked]
    model = pin.buildReducedModel(whole, locked, pin.neutral(whole))
    q, v, a = np.random.default_rng(0).normal(size=(3, 7))
    assert len(locked) == 6
    expected = pin.rnea(model, model.createData(), q, v, a)
    assert RigidBodyDynamics(robot).inverse(q, v, a) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("mimic", [False, True])
def test_gravity_torque_is_the_slope_of_the_potential_and_forward_undoes_inverse(mimic):
    robot = robot_of(random_chain(4, 5, mimic))
    dynamics, data = RigidBodyDynamics(robot), robot.model.createData()
    q, v, a = np.random.default_rng(0).normal(size=(3, 5))
    energy = rate_of(
        lambda t: pin.computePotentialEnergy(robot.model, data, robot.configuration(q + t * v))
    )
    assert gravity_torque(dynamics, q) @ v == pytest.approx(energy, abs=1e-6)
    extra = np.linspace(0.1, 0.5, 5)
    tau = dynamics.inverse(q, v, a) + extra * a
    assert dynamics.forward(q, v, tau, extra) == pytest.approx(a)
    assert dynamics.mass(q) @ a == pytest.approx(tau - extra * a - dynamics.inverse(q, v, 0 * a))


def test_limits_of_zero_are_no_limits_and_a_mimic_narrows_its_leaders():
    text = random_chain(1, 3, mimic=True).replace("continuous", "revolute")
    text = text.replace("prismatic", "revolute").replace("-0.7", "-2")
    zeroed = text.replace('lower="-3" upper="3" velocity="5" effort="900"', 'effort="0"', 1)
    limits = robot_of(zeroed).limits
    assert (limits.lower[0], limits.velocity[0], limits.effort[0]) == (-np.inf, np.inf, np.inf)
    assert (limits.lower[1], limits.upper[1]) == pytest.approx((-1.45, 1.55))
    assert limits.velocity[1] == 2.5


def test_a_link_and_a_joint_may_share_a_name():
    text = random_chain(1, 3)
    shared = robot_of(text.replace("joint2", "link2").replace("flange", "tool"))
    assert shared.tool_pose(np.ones(3))[0] == pytest.approx(robot_of(text).tool_pose(np.ones(3))[0])


def test_a_negative_moment_of_inertia_is_raised_to_zero():
    robot = robot_of(random_chain(1, 3).replace('ixx="0.02"', 'ixx="-5"'))
    assert np.linalg.eigvalsh(RigidBodyDynamics(robot).mass(np.ones(3))).min() > 0


def test_the_default_axes_are_those_that_the_arm_has(test_data):
    assert default_axes(vendor_robot(test_data, "ur10", "tool0")) == AXES
    assert default_axes(vendor_robot(test_data, "scara", "tool0")) == ("x", "y", "z")
    assert default_axes(vendor_robot(test_data, "scara", "prismatic3")) == ("x", "y")
    assert default_axes(Robot(read_description(load_urdf("two_link")), "tool0")) == ("x", "z")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<child link="link2"/>', '<child link="lnk2"/>', "child 'lnk2'.*Did you mean 'link2'"),
        ('<child link="link2"/>', '<child link="link3"/>', "child of both"),
        ('<parent link="link0"/>', '<parent link="link2"/>', "loop"),
        ('<link name="tool"/>', '<link name="tool"/><link name="stray"/>', "nothing joins"),
        ('<link name="tool"/>', '<link name="tool"/><link name="tool"/>', "two links"),
        ('type="fixed"', 'type="floating"', "'flange'.* is floating"),
        ('type="fixed"', 'type="fixd"', "Did you mean 'fixed'"),
        ('velocity="5"', 'velocity="nan"', "joint 'joint1'.*finite"),
        ('<mass value="', '<mass value="-', "link 'link1' has a mass of -"),
        ('joint="joint2"', 'joint="joint3"', "mimics itself"),
        ('joint="joint2"', 'joint="elbow"', "mimics 'elbow'"),
        ("robot", "sdf", "top element is <sdf>"),
    ],
)
def test_a_broken_urdf_is_refused_with_the_element_at_fault(old, new, message):
    with pytest.raises(InputError, match=message):
        robot_of(random_chain(1, 3, mimic=True).replace(old, new))


def test_an_absent_or_unknown_tool_gets_the_likely_frames():
    text = random_chain(1, 3)
    with pytest.raises(InputError, match="Likely frames: tool, link3"):
        robot_of(text, None)
    with pytest.raises(InputError, match="'tol' is not a frame of made.urdf. Did you mean 'tool'"):
        robot_of(text, "tol")
    with pytest.raises(InputError, match="no joint moves 'link0'"):
        robot_of(text, "link0")


def test_random_edits_of_a_urdf_give_a_robot_or_a_refusal():
    dice, pieces = random.Random(0), random_chain(2, 4, mimic=True).split('"')
    words = ["", "0", "-1", "1e308", "inf", "0 0 0", "1 2", "link1", "joint1", "fixed", "planar"]
    refused = 0
    for _ in range(400):
        edited = list(pieces)
        for _ in range(2):
            edited[dice.randrange(1, len(pieces), 2)] = dice.choice(words)
        try:
            robot = robot_of('"'.join(edited))
        except InputError:
            refused += 1
        else:
            assert np.isfinite(RigidBodyDynamics(robot).mass(np.ones(robot.size))).all()
    assert 0 < refused < 400
