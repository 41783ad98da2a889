import numpy as np
import pinocchio as pin
import pytest
from cases import BENT, bundled_robot, random_chain, robot_of
from scipy.integrate import solve_ivp

from robot_tracking.model.dynamics import DynamicParameters, RigidBodyDynamics, gravity_torque
from robot_tracking.simulation.plant.controlled_arm import (
    ControlledArm,
    IdealServo,
    Sensors,
    TorqueActuation,
)
from robot_tracking.simulation.plant.simulated_arm import IntegratedMechanism

SLIDER = """<robot name="slider"><link name="rail"/><link name="tool"><inertial><mass value="{}"/>
</inertial></link><joint name="x" type="prismatic"><parent link="rail"/><child link="tool"/>
<dynamics damping="{}" friction="{}"/></joint></robot>"""


def slider(mass, damping=0.0, friction=0.0):
    dynamics = RigidBodyDynamics(robot_of(SLIDER.format(mass, damping, friction)))
    return IntegratedMechanism(dynamics, np.zeros(1), np.zeros(1))


@pytest.mark.parametrize("mimic", [False, True])
def test_an_unforced_arm_without_friction_conserves_energy(mimic):
    robot = robot_of(random_chain(5, 4, mimic).replace("prismatic", "revolute"))
    arm, data = (
        IntegratedMechanism(RigidBodyDynamics(robot), np.ones(4), np.zeros(4)),
        robot.model.createData(),
    )
    kinetic, total = [], []
    for _ in range(300):
        q, v = robot.configuration(arm.q), robot.coupling @ arm.v
        kinetic.append(pin.computeKineticEnergy(robot.model, data, q, v))
        total.append(kinetic[-1] + pin.computePotentialEnergy(robot.model, data, q))
        arm.step(np.zeros(4), 0.01)
    assert np.ptp(total) < 1e-3 * max(kinetic)
    assert max(kinetic) > 1


def test_a_fall_with_stiff_friction_matches_scipys_implicit_integrator():
    robot = bundled_robot()
    dynamics, data = RigidBodyDynamics(robot), robot.model.createData()
    arm, known = IntegratedMechanism(dynamics, BENT, np.zeros(7)), dynamics.parameters
    tau = 0.8 * gravity_torque(dynamics, BENT)

    def rates(_, state):
        q, v = np.split(state, 2)
        drag = known.damping * v + known.coulomb * np.tanh(50 * v)
        return [*v, *pin.aba(robot.model, data, q, v, tau - drag)]

    exact = solve_ivp(rates, (0, 0.5), [*BENT, *np.zeros(7)], "Radau", rtol=1e-9, atol=1e-10).y
    arm.step(tau, 0.5)
    assert np.linalg.norm(arm.q - BENT) > 0.3
    assert arm.q == pytest.approx(exact[:7, -1], abs=2e-5)


@pytest.mark.parametrize("mass", [1.0, 1e-3, 1e-9])
def test_a_damped_mass_of_any_stiffness_moves_as_in_closed_form(mass):
    arm = slider(mass, damping=2.0)
    arm.step(np.ones(1), 0.2)
    lag = mass / 2 * (1 - np.exp(-0.4 / mass))
    assert arm.q[0] == pytest.approx((0.2 - lag) / 2, abs=1e-7)


def test_coulomb_friction_on_a_tiny_mass_settles_without_chatter():
    arm, speeds = slider(1e-7, damping=0.1, friction=1.0), []
    for force in (3.0, -3.0, 0.5):
        arm.step(np.array([force]), 0.005)
        speeds.append(arm.v[0])
    assert speeds == pytest.approx([20, -20, np.arctanh(0.499) / 50], rel=5e-3)


def test_a_payload_weighs_on_the_joints_through_the_jacobian():
    robot = bundled_robot()
    loaded = RigidBodyDynamics(robot, DynamicParameters.from_urdf(robot).with_payload(robot, 2.0))
    extra = gravity_torque(loaded, BENT) - gravity_torque(RigidBodyDynamics(robot), BENT)
    assert extra == pytest.approx(2.0 * 9.81 * robot.tool_jacobian(BENT)[2][2])


@pytest.mark.parametrize("delay", [0.0, 0.003, 0.0045])
def test_torque_is_clipped_and_acts_after_the_delay(delay):
    arm = ControlledArm(TorqueActuation(slider(1.0), np.array([2.0]), None), 0.001, delay, None)
    for _ in range(100):
        arm.send(np.array([50.0]))
        arm.step()
    assert arm.read().q[0] == pytest.approx((0.1 - delay) ** 2)
    assert arm.read().effort[0] == 2.0


def test_encoders_round_the_position_and_give_no_velocity():
    arm = ControlledArm(
        IdealServo("velocity", np.zeros(1)), 0.001, 0.0, Sensors(np.array([0.01]), 0)
    )
    arm.send(np.array([1.0]))
    for _ in range(27):  # The one command persists, as under a forward controller.
        arm.step()
    assert (arm.read().q[0], arm.actuation.reading.q[0]) == pytest.approx((0.03, 0.027))
    assert arm.read().v is None
