import numpy as np
import pytest
from cases import BENT
from live_session import Session

from robot_tracking.model.poses import PoseSamples
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.pose_curve import PoseCurve


def test_a_pose_far_away_is_reached_smoothly_and_a_return_closes_the_joints():
    session = Session(tick=0.05)
    for offset in ([-0.15, 0.2, 0.1], [0, 0, 0]):
        session.target_servo.aim_at(session.position + offset, session.rotation)
        session.run(3.0)
        assert session.tool == pytest.approx(session.position + offset, abs=1e-6)
    assert session.motion.at(session.now).q == pytest.approx(BENT, abs=1e-6)
    session.assert_smooth_and_within_limits()


def test_targets_that_jump_about_at_random_never_jolt_the_arm():
    session, random = Session(tick=0.05), np.random.default_rng(0)

    def jump():
        session.target_servo.aim_at(session.position + random.normal(0, 0.25, 3), session.rotation)

    session.run(4.0, jump)
    assert np.linalg.norm(session.tool - session.position) > 0.01
    session.assert_smooth_and_within_limits()


def test_a_bad_target_stops_a_move_until_a_good_one_comes():
    session = Session(tick=0.05)
    good = session.position + [-0.1, 0.25, 0.0]
    session.target_servo.aim_at(good, session.rotation)
    session.run(0.4)
    session.target_servo.refuse("not finite")
    session.run(0.7)
    assert session.target_servo.trouble == "not finite"
    assert np.abs(session.motion.at(session.now).v).max() < 1e-12
    assert 0.01 < np.linalg.norm(session.tool - good) < 0.26
    session.target_servo.aim_at(good, session.rotation)
    session.run(2.5)
    assert session.target_servo.trouble is None
    assert session.tool == pytest.approx(good, abs=1e-6)
    session.assert_smooth_and_within_limits()


def test_a_trajectory_through_a_singularity_is_refused():
    session = Session(tick=0.05)
    position, rotation = session.robot.tool_poses(np.array([BENT * [1, 1, 1, 0.001, 1, 1, 1]] * 2))
    session.target_servo.aim(PoseCurve(np.arange(2.0), PoseSamples.at_rest(position, rotation)))
    session.run(0.5)
    assert "singular" in session.target_servo.trouble or "reach" in session.target_servo.trouble
    assert session.motion.at(session.now).q == pytest.approx(BENT)


def test_a_pose_and_a_trajectory_take_over_from_each_other_in_motion():
    session = Session(tick=0.05)
    ends = [np.array([part] * 2) for part in (session.position + [0, -0.1, 0], session.rotation)]
    for _ in range(2):
        session.target_servo.aim_at(session.position + [-0.1, 0.2, 0], session.rotation)
        session.run(0.4)
        session.target_servo.aim(PoseCurve(np.arange(2.0), PoseSamples.at_rest(*ends)))
        session.run(0.5)
    session.run(1.5)
    assert session.tool == pytest.approx(ends[0][0], abs=1e-6)
    session.assert_smooth_and_within_limits()


@pytest.mark.parametrize("shift", [0.0, 0.05])
def test_anothers_trajectory_is_followed_exactly_once_the_arm_has_joined_it(shift):
    session = Session(tick=0.05)
    keys = {"robot.start": BENT, "path.size": 0.15, "path.period": 3, "laps": 1}
    path, knots = resolve(load_scenario("circle", keys)).path, np.arange(0, 4.3, 0.02)
    poses = path.sample(knots)
    poses.position[:, 2] += shift
    session.target_servo.aim(PoseCurve(knots + 0.3, poses))
    session.run(4.0)
    times = np.arange(1.5 if shift else 0.0, 4.0, 0.013)
    reached = session.robot.tool_poses(session.motion.sample(times).q)[0]
    wanted = path.sample(np.maximum(times - 0.3, 0)).position + [0, 0, shift]
    assert reached == pytest.approx(wanted, abs=1e-6)
    session.assert_smooth_and_within_limits()
