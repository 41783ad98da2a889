import numpy as np
import pytest
from cases import BENT, bundled_robot, fr3_case
from live_session import Session

from robot_tracking.assembly.collisions import scene_distances

RADIUS, SPEED = 0.1, 0.16
HOME = bundled_robot().tool_pose(BENT)[0]


def follow_circle(session, noise=0.0, unevenness=0.0, delivery=0.0):
    """The lag, the distance from the shape, and the tool's acceleration."""
    random, rate = np.random.default_rng(1), SPEED / RADIUS
    center = session.position - [RADIUS, 0, 0]
    stamps = np.cumsum(0.02 + random.uniform(-unevenness, unevenness, 200))
    sent = np.maximum.accumulate(stamps + random.uniform(0, delivery, 200))
    waiting = list(zip(stamps, sent, strict=True))

    def send():
        while waiting[0][1] <= session.now:
            stamp, sent = waiting.pop(0)
            point = center + RADIUS * np.array([np.cos(rate * stamp), np.sin(rate * stamp), 0])
            point += random.normal(0, noise, 3)
            session.target_servo.aim_at(point, session.rotation, session.now, (sent, stamp + 1e3))

    session.run(2.6, send)
    times = np.arange(1.2, 2.6, 0.002)
    offsets = session.tools(times) - center
    x, y, z = offsets.T
    session.assert_smooth_and_within_limits()
    return (
        np.abs(np.angle(np.exp(1j * rate * times) / (x + 1j * y))).max() / rate,
        np.hypot(np.hypot(x, y) - RADIUS, z).max(),
        np.linalg.norm(np.diff(offsets, 2, axis=0), axis=1).max() / 0.002**2,
    )


@pytest.mark.parametrize(("unevenness", "delivery"), [(0.015, 0.0), (0.0, 0.03)])
def test_poses_that_come_unevenly_are_followed_closely(unevenness, delivery):
    lag, off, acceleration = follow_circle(Session(), 0.0, unevenness, delivery)
    assert lag < 0.05 and off < 1e-3 and acceleration < 2 * SPEED**2 / RADIUS


def test_noisy_poses_are_smoothed():
    lag, off, acceleration = follow_circle(Session(), 1e-3)
    # Passing through each pose would take some 10 m/s².
    assert lag < 0.05 and off < 4e-3 and acceleration < 1.5


def test_a_jump_in_a_stream_is_not_overshot():
    session = Session(tick=0.02)
    for shift in (0.0, 0.02):
        goal = session.position + [0, shift, 0]
        session.run(0.6, lambda goal=goal: session.target_servo.aim_at(goal, session.rotation))
    assert session.tools(np.arange(0, 1.2, 0.01))[:, 1].max() == pytest.approx(goal[1], abs=2e-4)


def test_the_tool_slides_along_the_edge_of_the_workspace_and_comes_back():
    session, reached = Session(tick=0.04), []
    for side in (0.0, 0.6):
        session.target_servo.aim_at(np.array([1.5, side, 0.4]), session.rotation)
        session.run(2.0)
        assert "out of reach" in session.target_servo.trouble
        reached.append(session.tool)
    assert reached[0][0] > HOME[0] + 0.15
    assert reached[1][1] / reached[1][0] == pytest.approx(0.6 / 1.5, abs=0.05)
    session.target_servo.aim_at(session.position, session.rotation)
    session.run(2.8)
    assert session.target_servo.trouble is None and session.q == pytest.approx(BENT, abs=1e-3)
    session.assert_smooth_and_within_limits()


@pytest.mark.exhaustive
def test_the_fr3_reaches_to_either_side_and_its_joints_return(test_data):
    keys = {key: value for key, value in fr3_case(test_data).items() if key.startswith("robot")}
    session = Session(keys, tick=0.04)
    for goal in ([0.4, 0.45, 0.2], [0.4, -0.45, 0.2], session.position):
        session.target_servo.aim_at(np.array(goal), session.rotation)
        session.run(2.8)
        assert session.tool == pytest.approx(goal, abs=1e-4)
    assert session.q == pytest.approx(session.plan.start, abs=1e-5)
    session.assert_smooth_and_within_limits()


def least_clearance(session):
    distances = scene_distances(session.plan.settings, session.robot)
    q = session.motion.sample(np.arange(0, session.motion.end, 0.005)).q
    return distances.table(distances.kinematics.bodies(q), 0.2).min()


def test_a_target_behind_a_wall_leaves_the_clearance_whole():
    wall = {"box": [0.6, 0.01, 0.6], "position": (HOME + [0, 0.25, 0]).tolist(), "name": "wall"}
    session = Session({"scene.obstacles": [wall], "scene.clearance": 0.02}, tick=0.04)
    session.target_servo.aim_at(HOME + [0, 0.4, 0], session.rotation)
    session.run(1.6)
    assert "near to wall" in session.target_servo.trouble
    assert 0.02 <= least_clearance(session) < 0.03
    session.assert_smooth_and_within_limits()


def test_the_elbow_gives_way_to_an_obstacle_and_the_tool_does_not():
    free, goal = Session(tick=0.04), HOME + [0, 0.25, 0]
    free.target_servo.aim_at(goal, free.rotation)
    free.run(1.6)
    elbow = free.robot.skeleton(free.q)[4]
    ball = {"sphere": 0.04, "position": (elbow + [-0.03, 0.09, 0]).tolist()}
    session = Session({"scene.obstacles": [ball], "scene.clearance": 0.02}, tick=0.04)
    session.target_servo.aim_at(goal, session.rotation)
    session.run(2.4)
    assert session.tool == pytest.approx(goal, abs=1e-4) and session.target_servo.trouble is None
    assert np.linalg.norm(session.robot.skeleton(session.q)[4] - elbow) > 0.01
    assert least_clearance(session) >= 0.02


def test_low_limits_hold_however_the_targets_jump():
    session = Session({"robot.acceleration_limits": 2, "robot.jerk_limits": 12}, tick=0.04)
    random = np.random.default_rng(2)
    for _ in range(6):
        session.target_servo.aim_at(HOME + random.normal(0, 0.4, 3), session.rotation)
        session.run(0.4)
    assert np.linalg.norm(session.tool - HOME) > 0.02
    session.assert_smooth_and_within_limits()


def test_a_velocity_is_followed_and_stops_when_the_messages_do():
    session, twist = Session(tick=0.02), np.array([0, 0.1, 0, 0, 0, 0])
    session.run(1.0, lambda: session.target_servo.move_at(twist, False, session.now))
    first, last = session.tools(np.array([0.5, 1.0]))
    assert (last - first) / 0.5 == pytest.approx(twist[:3], abs=1e-3)
    session.run(0.5)
    assert not session.motion.at(session.now).v.round(9).any()
    assert session.tool - HOME == pytest.approx([0, 0.115, 0], abs=0.01)


def test_a_velocity_towards_a_joint_limit_stops_short_of_it():
    session = Session({"robot.urdf": "arm6", "robot.start": [0, 0.4, 1.3, 0, 0.9, 5]}, tick=0.04)
    spin = np.array([0, 0, 0, 0, 0, 3.0])
    session.run(1.8, lambda: session.target_servo.move_at(spin, True, session.now))
    assert "joint6 is at its limit" in session.target_servo.trouble
    assert session.tool == pytest.approx(session.position, abs=2e-3)
    session.assert_smooth_and_within_limits()
