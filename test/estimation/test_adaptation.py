"""The first lap of an arm whose gears and load the URDF doesn't state."""

from pathlib import Path

import numpy as np
import pytest
from cases import fr3_case
from imperfect_arms import ARM7, SENSORS, geared, plan_of, run_laps, vendors_arm

import robot_tracking
from robot_tracking.simulation.one_process import Simulation

slow = pytest.mark.exhaustive
STICKING = Path(__file__).parents[1] / "inputs/sticking.yaml"
ONE_LAP = {**ARM7, "laps": 1}
VELOCITY_FREE = {"controller.law": "velocity_free"}


@pytest.mark.parametrize(
    "more", [{}, {"plant.stiction": 1.4}, VELOCITY_FREE, {"robot.acceleration_limits": 10}], ids=str
)
def test_a_geared_arm_keeps_within_3_mm_and_its_gears_are_found(more, tmp_path):
    keys = geared({**ONE_LAP, **SENSORS, **more}, tmp_path / "gears.json", (1.5, 0.8), 0.15)
    laps = run_laps(keys)
    assert laps.errors[0] < 3e-3
    fitted = laps.simulation.controller.interface.fitted
    assert fitted.coulomb[-1] == pytest.approx(0.8, rel=0.1)
    assert fitted.rotor_inertia[-1] == pytest.approx(0.15, rel=0.2)
    assert np.all(fitted.feedback_inertia < 0.15 * 1.1)


def test_without_adaptation_that_arm_stops_and_the_reason_names_the_key(tmp_path):
    keys = geared({**ONE_LAP, "controller.adapt": False}, tmp_path / "gears.json", 0.8, 0.15)
    reason = run_laps(keys, may_stop=True).reason
    assert "more friction or rotor inertia" in reason and "controller.adapt:=true" in reason


@pytest.mark.parametrize(
    "more", [{}, SENSORS, {"plant.encoder_counts": 2**14, "plant.noise": 5e-5}], ids=str
)
def test_an_arm_that_is_as_its_urdf_says_is_driven_as_without_adaptation(more):
    on, off = (run_laps({**ONE_LAP, **more, "controller.adapt": it}) for it in (True, False))
    assert np.array_equal(on.commands, off.commands)


@pytest.mark.parametrize("more", [{}, {"plant.stiction": 1.7, "controller.rate": 250}], ids=str)
def test_a_limited_joint_that_sticks_breaks_away_no_harder_than_without_adaptation(more):
    def hardest(adapt):
        plan = plan_of({**more, "laps": 1, "controller.adapt": adapt}, STICKING)
        q = np.vstack([steps.true_q for steps in Simulation(plan)])
        rows = round(0.02e9 / plan.period_ns)
        return np.abs(q[2 * rows :] - 2 * q[rows:-rows] + q[: -2 * rows]).max(axis=0) / 0.02**2

    assert np.all(hardest(True) <= 1.1 * np.maximum(hardest(False), 3.0))


def test_a_load_that_would_stop_a_light_wrist_is_found_and_borne():
    keys = {**ONE_LAP, **SENSORS, "plant.payload": 3.0, "controller.bandwidth": 12}
    assert "safety.max_error" in run_laps({**keys, "controller.adapt": False}, may_stop=True).reason
    laps = run_laps(keys)
    assert laps.errors[0] < 3e-3
    assert laps.simulation.controller.interface.fitted.load[0] == pytest.approx(3.0, rel=0.05)


def test_a_scenario_of_format_1_does_not_adapt(tmp_path):
    (tmp_path / "old.yaml").write_text("format: 1\nrobot: {urdf: two_link}\n")
    assert robot_tracking.check(tmp_path / "old.yaml")["controller.adapt"] is False
    assert robot_tracking.check(tmp_path / "old.yaml", {"controller.adapt": True})[
        "controller.adapt"
    ]


@pytest.mark.parametrize(
    ("coulomb", "rotors", "more"),
    [
        ((0.3, 1.2), (0.05, 0.3), {**SENSORS, "plant.stiction": 1.4}),
        pytest.param((1.2, 0.3), (0.3, 0.05), {}, marks=slow),
        pytest.param((1.2, 0.3), (0.3, 0.05), {**SENSORS, **VELOCITY_FREE}, marks=slow),
        pytest.param(1.2, 0.3, SENSORS, marks=slow),
        pytest.param(1.2, 0.05, SENSORS, marks=slow),
        pytest.param(0.3, 0.3, SENSORS, marks=slow),
        pytest.param(0.5, 0.0, {"controller.rate": 500}, marks=slow),
    ],
    ids=str,
)
def test_a_geared_fr3_keeps_within_3_mm(test_data, coulomb, rotors, more, tmp_path):
    keys = geared({**fr3_case(test_data, laps=1), **more}, tmp_path / "gears.json", coulomb, rotors)
    assert run_laps(keys).errors[0] < 3e-3


@slow
def test_the_ur10_of_the_real_recording_completes_its_lap_and_learns(test_data, tmp_path):
    keys = vendors_arm(test_data, "ur10")
    robot_tracking.identify(next(test_data.glob("recordings/ur10/*.db3")), keys, out=tmp_path)
    keys["plant.model"] = str(tmp_path / "model.json")
    assert run_laps({**keys, "laps": 1}).errors[0] < 3e-3
    assert run_laps({**keys, **SENSORS, "controller.learning": True, "laps": 10}).errors[9] < 1.5e-4


def into_a_floor(keys):
    """The reason for a stop, and in each step the floor's force and the largest friction in use."""
    plan = plan_of({**ONE_LAP, "path.plane": "xz", "path.period": 6, "path.size": 0.3, **keys})
    simulation = Simulation(plan)
    mechanism, interface = simulation.arm.actuation.mechanism, simulation.controller.interface
    free_step, forces, friction = mechanism.step, [], []
    floor = plan.robot.tool_pose(plan.start)[0][2] - 0.11

    def step(tau, duration):
        position, _, jacobian = plan.robot.tool_jacobian(mechanism.q)
        forces.append(1e4 * max(floor - position[2], 0.0))
        friction.append(interface.dynamics.parameters.coulomb.max())
        free_step(tau + forces[-1] * jacobian[2], duration)

    mechanism.step = step
    for _ in simulation:
        pass
    assert max(forces) > 10
    return simulation.controller.reason, forces, friction


def test_after_a_collision_the_arm_presses_no_harder_than_without_adaptation():
    def last_force(adapt):
        reason, forces, _ = into_a_floor({"controller.adapt": adapt})
        return forces[-1] if reason else max(forces)

    assert last_force(True) < 1.5 * last_force(False)


def test_a_stop_takes_back_the_friction_that_a_collision_passed_for():
    reason, _, friction = into_a_floor({"safety.max_error": 0.03})
    assert "safety.max_error" in reason
    assert max(friction) > 3 * friction[0] and friction[-1] == friction[0]
