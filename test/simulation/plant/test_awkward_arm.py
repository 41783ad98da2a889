"""The simulated arm's stiction, lagging servo and noise, against closed forms."""

import numpy as np
import pytest
from cases import robot_of
from imperfect_arms import ARM7, geared, plan_of
from scipy import signal

import robot_tracking
from robot_tracking.assembly.plant import build_arm
from robot_tracking.model.dynamics import RigidBodyDynamics
from robot_tracking.simulation.plant.controlled_arm import ControlledArm, LaggingServo
from robot_tracking.simulation.plant.sticking_arm import StickingMechanism

SLIDER = """<robot name="slider"><link name="base"/><link name="tool"><inertial><mass value="2"/>
<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="x" type="prismatic"><parent link="base"/><child link="tool"/><axis xyz="1 0 0"/>
<limit lower="-9" upper="9" effort="99" velocity="9"/><dynamics friction="5"/></joint></robot>"""


def slider(v=0.0):
    return StickingMechanism(RigidBodyDynamics(robot_of(SLIDER)), 1.4, np.zeros(1), np.array([v]))


def test_a_joint_sticks_up_to_its_breakaway_force_and_then_slides_against_coulombs():
    block = slider()
    block.step(np.array([6.95]), 1.0)
    assert block.q[0] == 0
    block.step(np.array([7.05]), 0.5)
    before = block.v[0]
    block.step(np.array([7.05]), 0.5)
    assert (block.v[0] - before) / 0.5 == pytest.approx((7.05 - 5) / 2, rel=1e-6)


def test_a_sliding_joint_stops_where_friction_says_and_stays():
    block = slider(v=1.0)
    block.step(np.zeros(1), 1.0)
    assert block.v[0] == 0 and block.q[0] == pytest.approx(1 / (2 * 2.5), rel=1e-3)


@pytest.mark.parametrize("stiction", [0.4, 1.4])
def test_stiction_is_given_as_a_ratio_or_as_the_excess(stiction, tmp_path):
    plan = plan_of({**geared(ARM7, tmp_path / "model.json", 1.0), "plant.stiction": stiction})
    weight = plan.dynamics.inverse(plan.start, np.zeros(7), np.zeros(7))
    for torque, moves in ((1.38, False), (1.42, True)):
        arm = build_arm(plan)
        arm.send(weight + torque * np.eye(7)[0])
        arm.step()
        assert arm.read().v.any() == moves


@pytest.mark.parametrize("kind", ["position", "velocity"])
def test_the_servo_is_critically_damped_at_its_bandwidth(kind):
    arm, times = (
        ControlledArm(LaggingServo(kind, np.zeros(1), 40.0), 0.002, 0, None),
        np.arange(500),
    )
    setpoints, found = np.sin(0.03 * times) ** 2, [0.0]
    for last, setpoint in zip(setpoints, setpoints[1:], strict=False):
        arm.send(np.array([setpoint if kind == "position" else (setpoint - last) / 0.002]))
        arm.step()
        found.append(arm.read().q[0])
    _, expected, _ = signal.lsim(([1600], [1, 80, 1600]), setpoints, 0.002 * times)
    assert found == pytest.approx(expected, abs=1e-9)


def test_noise_has_its_deviation_repeats_from_run_to_run_and_hides_the_velocity():
    def readings():
        arm = build_arm(plan_of({**ARM7, "plant.noise": 1e-4}))
        return [arm.step() or arm.read() for _ in range(2000)]

    first, second = readings(), readings()
    assert np.array_equal([it.q for it in first], [it.q for it in second])
    assert np.std([it.q for it in first], axis=0) == pytest.approx(1e-4, rel=0.06)
    assert first[0].v is None


def test_a_plant_model_of_another_arm_or_for_another_engine_is_refused(tmp_path):
    model = {"plant.model": geared(ARM7, tmp_path / "model.json", 1.0)["plant.model"]}
    with pytest.raises(robot_tracking.InputError, match="plant.model: .* another robot"):
        robot_tracking.check("roberts_maciejewski", model)
    with pytest.raises(robot_tracking.InputError, match="plant.model: the mujoco engine"):
        robot_tracking.check("circle", {**ARM7, **model, "plant.engine": "mujoco"})
