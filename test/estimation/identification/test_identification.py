import tracemalloc
from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
from edited_arms import arm, fifth_joint_mimics_third, impossible_second_link, no_inertials

from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.held_out_fit import identify_dynamics
from robot_tracking.estimation.identification.smooth_motion import EffortSamples
from robot_tracking.model.dynamics import (
    DynamicParameters,
    RigidBodyDynamics,
    friction,
    gravity_torque,
)
from robot_tracking.model.regressor import as_vector

TIMES = np.arange(0, 20, 0.004)


def real_arm(robot):
    """The robot with a load, more friction and rotors, none of which its URDF knows."""
    urdf = DynamicParameters.from_urdf(robot).with_payload(robot, 1.0)
    rotors = np.linspace(0.3, 0.05, robot.size)
    return RigidBodyDynamics(
        robot, replace(urdf, damping=urdf.damping + 1, coulomb=2 * rotors, rotor_inertia=rotors)
    )


def efforts(dynamics, q, v, a):
    return np.array(
        [dynamics.inverse(*x) + friction(dynamics, x[1]) for x in zip(q, v, a, strict=True)]
    )


def motion(size, times=TIMES, swing=0.5, seed=0):
    rates = np.random.default_rng(seed).uniform(0.7, 5, (3, size))
    waves = swing / 2 * np.exp(1j * rates * (times[:, None, None] + 1))
    q, v, a = ((waves * (1j * rates) ** order).real.sum(axis=1) for order in range(3))
    return q + 0.4, v, a


def record(dynamics, times=TIMES, swing=0.5):
    q, v, a = motion(len(dynamics.damping), times, swing)
    return EffortSamples(times, q, efforts(dynamics, q, v, a))


def identified(robot, samples, chunk=1500, **options):
    parts = [samples.cut(slice(at, at + chunk)) for at in range(0, len(samples.times), chunk)]
    return identify_dynamics(robot, lambda: parts, **options)


def error_on_other_motion(robot, parameters, truth):
    states = motion(robot.size, TIMES[::50], seed=1)
    difference = efforts(RigidBodyDynamics(robot, parameters), *states) - efforts(truth, *states)
    return np.sqrt(np.mean(difference**2))


@pytest.fixture(scope="module")
def robot():
    return arm("arm6")


@pytest.fixture(scope="module")
def samples(robot):
    return record(real_arm(robot))


@pytest.mark.parametrize(
    "robot", [arm("arm6"), arm("arm6", fifth_joint_mimics_third), arm("ppr"), arm("two_link")]
)
def test_exact_data_give_the_true_friction_and_efforts(robot):
    truth = real_arm(robot)
    found = identified(robot, record(truth)).parameters
    assert found.damping == pytest.approx(truth.damping, abs=0.01)
    assert found.coulomb == pytest.approx(truth.parameters.coulomb, abs=0.01)
    assert error_on_other_motion(robot, found, truth) < 0.01
    assert error_on_other_motion(robot, None, truth) > 0.5


def test_noise_encoders_uneven_stamps_and_a_gap_do_little_harm(robot):
    random, truth = np.random.default_rng(2), real_arm(robot)
    times = np.cumsum(random.exponential(0.004, 6000))
    times, q, effort = record(truth, times[(times < 6) | (times > 7)])
    count = 2 * np.pi / 16384
    q = np.round((q + random.normal(0, 1e-4, q.shape)) / count) * count
    found = identified(robot, EffortSamples(times, q, effort + random.normal(0, 0.5, q.shape)))
    assert error_on_other_motion(robot, found.parameters, truth) < 0.1


def test_joint_states_at_30_hz_will_do(robot):
    truth = real_arm(robot)
    found = identified(robot, record(truth, np.arange(0, 30, 1 / 30)))
    assert error_on_other_motion(robot, found.parameters, truth) < 0.1


def test_efforts_held_over_the_step_before_their_stamp_are_placed_there(robot, samples):
    truth = real_arm(robot)
    late = samples._replace(effort=record(truth, TIMES - 0.002).effort)
    right, wrong = (identified(robot, late, held=held).parameters for held in (True, False))
    assert error_on_other_motion(robot, right, truth) < 0.01
    assert error_on_other_motion(robot, wrong, truth) > 0.03


def test_what_the_data_cannot_show_stays_as_in_the_urdf(robot):
    truth = real_arm(robot)
    found = identified(robot, record(truth, swing=np.array([0.5] * 5 + [0])))
    urdf = DynamicParameters.from_urdf(robot)
    # The first link only turns about the vertical: all but its last moment has no effect.
    assert found.parameters.inertias[0, :9] == pytest.approx(urdf.inertias[0, :9], abs=1e-5)
    assert found.parameters.damping[5] == pytest.approx(urdf.damping[5], abs=1e-4)
    assert found.parameters.coulomb[5] == pytest.approx(urdf.coulomb[5], abs=1e-4)
    assert found.determined < found.determinable
    assert "hardly moves 'joint6'" in found.notes[0]


def test_the_last_30_percent_judge_the_model_and_do_not_shape_it(robot, samples):
    spoiled = samples._replace(effort=samples.effort + 5.0 * (TIMES >= 14)[:, None])
    clean, judged = identified(robot, samples), identified(robot, spoiled)
    assert np.array_equal(as_vector(clean.parameters), as_vector(judged.parameters))
    assert judged.held_out.identified_error == pytest.approx(5, abs=0.01)


def test_a_model_that_does_worse_than_the_urdf_says_so(robot, samples):
    unloaded = record(RigidBodyDynamics(robot)).effort
    changed = samples._replace(effort=np.where(TIMES[:, None] < 14, samples.effort, unloaded))
    assert "URDF predicts the held-out efforts better" in identified(robot, changed).notes[-1]


def test_a_wait_on_the_brakes_is_left_out_of_the_fit(robot, samples):
    braked = EffortSamples(TIMES[:1000] - 5, np.full((1000, 6), 0.4), np.zeros((1000, 6)))
    found = identified(
        robot, EffortSamples(*map(np.concatenate, zip(braked, samples, strict=True)))
    )
    assert found.held_out.identified_error.max() < 0.02


def test_an_impossible_inertia_in_the_urdf_becomes_a_possible_one(robot, samples):
    found = identified(arm("arm6", impossible_second_link), samples)
    for body in found.parameters.inertias:
        least, middle, most = np.linalg.eigvalsh(pin.Inertia.FromDynamicParameters(body).inertia)
        assert body[0] > 0 and least + middle >= most
    assert "gives 'link2'" in found.notes[0]
    assert error_on_other_motion(robot, found.parameters, real_arm(robot)) < 0.01


def test_without_inertials_the_efforts_alone_give_a_model_and_a_warning(robot, samples):
    found = identified(arm("arm6", no_inertials), samples)
    assert error_on_other_motion(robot, found.parameters, real_arm(robot)) < 0.01
    assert found.parameters.inertias[0, 0] < 0.1
    assert any("not those of the links" in note for note in found.notes)


def test_without_inertials_no_mass_is_invented_for_a_joint_that_stood_still(robot):
    samples = record(real_arm(robot), swing=np.array([0.5] * 5 + [0]))
    with pytest.raises(InputError, match="inertia behind 'joint6', and the URDF lacks"):
        identified(arm("arm6", no_inertials), samples)


def test_efforts_without_gravity_need_the_word_that_the_robot_adds_it(robot, samples):
    gravity = np.array([gravity_torque(RigidBodyDynamics(robot), q) for q in samples.q])
    commands = samples._replace(effort=samples.effort - gravity)
    with pytest.raises(InputError, match="hardware.gravity:=robot"):
        identified(robot, commands)
    for recording, added in ((commands, True), (samples, False)):
        found = identified(robot, recording, robot_adds_gravity=True)
        assert found.gravity_added == added
        assert error_on_other_motion(robot, found.parameters, real_arm(robot)) < 0.01


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s._replace(q=s.q / 100), "too little motion: in its first 70 %"),
        (lambda s: s.cut(slice(1)), "too little motion: 1 usable"),
        (lambda s: s.cut(slice(40)), "too little motion: it is too short"),
        (lambda s: s.cut(slice(300)), "too little motion: 0.\\d+ s"),
        (lambda s: s.cut(slice(None, None, 50)), "come at 5 Hz"),
        (lambda s: s.cut((s.times < 4) | (s.times % 0.4 < 0.05)), "last 30 %"),
        (lambda s: s._replace(effort=s.effort * 0 + 1), "no efforts for 'joint1'"),
        (lambda s: s._replace(effort=s.effort * [1, 1, 1, 0, 1, 1]), "no efforts for 'joint4':"),
        (lambda s: s._replace(effort=s.effort / 12), "motor currents"),
        (lambda s: s._replace(effort=-s.effort), "opposite sign"),
    ],
)
def test_a_recording_that_cannot_give_a_model_is_refused(robot, samples, spoil, message):
    with pytest.raises(InputError, match=message):
        identified(robot, spoil(samples), robot_adds_gravity=True)


def test_memory_does_not_grow_with_the_recording():
    robot = arm("two_link")
    lap = record(real_arm(robot), np.arange(0, 60, 0.02))

    def peak(laps):
        tracemalloc.start()
        identify_dynamics(
            robot, lambda: (lap._replace(times=lap.times + 61 * k) for k in range(laps))
        )
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(16) < 1.2 * peak(4)
