import numpy as np
import pytest
from live_session import Session

from robot_tracking.assembly.live import build_late_horizons
from robot_tracking.errors import Fault
from robot_tracking.trajectory.joint_curve import JointCurve


def test_horizons_that_are_lost_or_late_are_joined_within_the_limits():
    session = Session({"robot.acceleration_limits": 5, "robot.jerk_limits": 80}, tick=0.02)
    late, motion = build_late_horizons(session.plan), session.motion
    session.target_servo.aim_at(session.position + [-0.1, 0.3, 0], session.rotation)
    whole, furthest = motion, 0.0
    for tick in range(110):
        session.run(0.02)
        if tick % 25 not in range(12, 18):
            horizon = session.target_servo.horizon(session.now, 0.5)
            furthest = max(furthest, np.abs(motion.at(session.now).q - session.q).max())
            motion = late.join(motion, horizon, session.now)
            whole = whole.then(motion)
    assert furthest > 1e-3
    assert motion.at(session.now).q == pytest.approx(session.q, abs=1e-4)
    session.motion = whole
    session.assert_smooth_and_within_limits()
    with pytest.raises(Fault, match="jumps"):
        late.join(
            motion, JointCurve(horizon.times, horizon.q + 1, horizon.v, horizon.a), session.now
        )
