from xml.etree.ElementTree import fromstring

import numpy as np
import pinocchio as pin
import pytest
from edited_arms import arm, fifth_joint_mimics_third, impossible_second_link
from scipy.integrate import solve_ivp

from robot_tracking.errors import Fault
from robot_tracking.model.dynamics import (
    DynamicParameters,
    RigidBodyDynamics,
    friction,
    gravity_torque,
)

WALL = (9.0, 1.0, -3.0)


@pytest.fixture
def mechanism(require):
    require("mujoco")
    from robot_tracking.simulation.plant.mujoco_arm import MujocoMechanism

    return MujocoMechanism


def side_branch(urdf):
    """Two joints off the chain that can't rest at zero, on a link with a name MuJoCo reserves."""
    for kind, parent, child in (("revolute", "link3", "world"), ("prismatic", "world", "finger")):
        inertial = '<origin xyz="0.1 0 0.2"/><mass value="2"/>'
        urdf.append(fromstring(f'<link name="{child}"><inertial>{inertial}</inertial></link>'))
        urdf.append(
            fromstring(
                f'<joint name="{child}" type="{kind}"><parent link="{parent}"/>'
                f'<child link="{child}"/><origin xyz="0 0.1 0" rpy="0.3 0.2 1"/>'
                '<axis xyz="0 1 1"/><limit lower="0.4" upper="1"/></joint>'
            )
        )


@pytest.mark.parametrize(
    "robot",
    [
        arm("arm7"),
        arm("ppr", gravity=WALL),
        arm("arm6", side_branch, gravity=WALL),
        arm("arm6", impossible_second_link),
    ],
)
def test_accelerations_match_pinocchio(mechanism, robot):
    q, v, tau = np.random.default_rng(0).normal(size=(3, robot.size))
    model = pin.Model(robot.model)
    tool = model.frames[robot.link_frames[robot.tool]]
    model.appendBodyToJoint(
        model.nv, pin.Inertia(0.7, np.zeros(3), np.zeros((3, 3))), tool.placement
    )
    wanted = pin.aba(model, model.createData(), q, v, tau - friction(RigidBodyDynamics(robot), v))
    simulated = mechanism(robot, 0.7, q, v)
    simulated.step(tau, 1e-9)
    assert (simulated.v - v) / 1e-9 == pytest.approx(wanted, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("robot", [arm("arm6"), arm("arm6", fifth_joint_mimics_third)])
def test_a_fall_matches_an_accurate_integration(mechanism, robot):
    dynamics = RigidBodyDynamics(robot, DynamicParameters.from_urdf(robot).with_payload(robot, 1))
    q, v = np.random.default_rng(1).normal(size=(2, robot.size))
    tau = gravity_torque(dynamics, q) / -2

    def rates(_, state):
        q, v = state.reshape(2, -1)
        return np.append(v, dynamics.forward(q, v, tau - friction(dynamics, v), 0 * v))

    wanted = solve_ivp(rates, (0, 0.2), np.append(q, v), "LSODA", rtol=1e-8, atol=1e-8).y[:, -1]
    simulated = mechanism(robot, 1.0, q, v)
    simulated.step(tau, 0.2)
    assert np.abs(simulated.q - q).max() > 0.2
    assert simulated.q == pytest.approx(wanted[: robot.size], abs=2e-3)


def test_divergence_is_a_fault_and_leaves_no_log_file(mechanism, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(Fault, match="diverged"):
        mechanism(arm("two_link"), 0.0, np.zeros(2), np.zeros(2)).step(np.full(2, 1e30), 1e-3)
    assert not list(tmp_path.iterdir())
