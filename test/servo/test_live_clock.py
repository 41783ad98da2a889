"""Live targets where the arm's clock is a slow simulator's, and where the path clock is slowed."""

import numpy as np
import pytest
from live_session import Session

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.pose_wire import encode_reference
from robot_tracking.model.poses import PoseSamples
from robot_tracking.servo.outside_targets import OutsideTargets

RADIUS, SPEED, POLL = 0.1, 0.16, 0.01
EPOCH_NS, WALL = 7 * 10**9, 1.7e9


class Clocked(Session):
    """Polls by the wall clock, and hears a status at every second poll, as the ik node does.

    `wall`, `arm` and `path` are the true clocks. `factor` is the real-time factor, and the path
    clock's rate takes 0.3 s to go from 1 to 0 on its way to `override`.
    """

    def __init__(self, factor=1.0):
        super().__init__()
        self.factor, self.override, self.rate = factor, 1.0, 1.0
        self.wall = self.arm = self.path = 0.0
        self._polls, self._random = 0, np.random.default_rng(0)
        self.poll(0.5)

    def poll(self, wall_seconds, send=lambda: None):
        """Returns the tool's true positions, one for each poll."""
        servo, readings = self.target_servo, []
        for _ in range(round(wall_seconds / POLL)):
            dt, self._polls = POLL * self.factor, self._polls + 1
            self.rate += np.clip(self.override - self.rate, -dt / 0.3, dt / 0.3)
            self.wall += POLL
            self.arm += dt
            self.path += dt * self.rate
            if self._polls % 2:
                age = self._random.uniform(0, dt)
                stamps = self.arm - age, self.path - age * self.rate
                servo.clock.hear(self.wall, *(EPOCH_NS + round(t * 1e9) for t in stamps), self.rate)
            self.now = servo.clock.read(self.wall, EPOCH_NS)
            send()
            if servo.advance(self.now) or (not servo.is_live and self._polls % 5 == 0):
                self.motion = self.motion.then(servo.horizon(self.now, 0.5))
            readings.append(self.path)
        return self.tools(np.array(readings))

    def circle(self, paced_by, stamped_by=None, speed=SPEED):
        """A sender of 50 poses for each second of the clock that paces it."""
        began, count = getattr(self, paced_by), 0

        def send():
            nonlocal count
            while (late := getattr(self, paced_by) - began - 0.02 * count) > 1e-9:
                angle, count = speed / RADIUS * 0.02 * count, count + 1
                point = self.position + RADIUS * np.array([np.cos(angle) - 1, np.sin(angle), 0])
                late /= self.factor if paced_by == "arm" else 1.0
                stamps = {"wall": WALL + self.wall - late, "arm": self.arm - late * self.factor}
                stamps = (stamps["wall"], stamps.get(stamped_by, 0.0))
                self.target_servo.aim_at(point, self.rotation, self.now, stamps)

        return send

    def off_the_circle(self, tools):
        x, y, z = (tools - self.position + [RADIUS, 0, 0]).T
        return np.hypot(np.hypot(x, y) - RADIUS, z).max()

    def speeds(self, tools):
        """On the arm's clock."""
        return np.linalg.norm(np.diff(tools, axis=0), axis=1) / (POLL * self.factor)


@pytest.mark.parametrize(
    ("factor", "paced_by", "stamped_by"),
    [(0.7, "arm", "arm"), (0.2, "arm", None), (0.7, "wall", "wall"), (0.2, "wall", "arm")],
)
def test_a_stream_keeps_its_shape_in_a_slow_simulator(factor, paced_by, stamped_by):
    session = Clocked(factor)
    send = session.circle(paced_by, stamped_by, SPEED * (factor if paced_by == "wall" else 1))
    session.poll(1.0 / factor, send)
    tools = session.poll(0.6 / factor, send)
    assert session.off_the_circle(tools) < 3e-4
    assert session.speeds(tools) == pytest.approx(SPEED, rel=0.1)


def test_a_stamped_stream_keeps_its_shape_while_the_simulators_pace_varies():
    session = Clocked(0.7)
    send = session.circle("arm", "arm")
    session.poll(1.7, send)
    for session.factor in (0.95, 0.5, 0.95, 0.45, 0.85, 0.6):
        assert session.off_the_circle(session.poll(0.15, send)) < 3e-4


def test_a_slow_stream_keeps_its_shape_under_an_override():
    session = Clocked()
    session.override, send = 0.5, session.circle("arm", speed=SPEED / 2)
    session.poll(2.5, send)
    tools = session.poll(0.6, send)
    assert session.off_the_circle(tools) < 3e-4
    assert session.speeds(tools) == pytest.approx(SPEED / 2, rel=0.1)


@pytest.mark.parametrize("paused", ["override", "factor"])
def test_a_stream_that_ends_in_a_pause_is_not_carried_on_after_it(paused):
    session = Clocked()
    send = session.circle("wall")
    session.poll(1.0, send)
    setattr(session, paused, 0.0)
    session.poll(0.6, send)
    session.poll(1.0)
    setattr(session, paused, 1.0)
    tools = session.poll(1.2)
    angles = np.angle((tools - session.position + [RADIUS, 0, 0]) @ [1, 1j, 0])
    assert angles[-1] == pytest.approx(1.58 * SPEED / RADIUS, abs=0.01)
    assert angles.max() < angles[-1] + 0.01
    assert session.target_servo.clock.pace == pytest.approx(1.0, abs=0.02)
    session.assert_smooth_and_within_limits()


def test_an_override_slows_a_velocity_and_a_pause_outlasts_it():
    session, twist = Clocked(), np.array([0, 0.1, 0, 0, 0, 0])

    def send():
        session.target_servo.move_at(twist, False, session.now)

    session.override = 0.5
    assert session.speeds(session.poll(1.2, send))[-1] == pytest.approx(0.05, rel=0.02)
    session.override = 0.0
    session.poll(0.3, send)
    rests = session.poll(0.3)[-1]
    stops = session.tools(np.array([session.motion.end]))[0]
    session.override = 1.0
    # Only the stop that had been sent before the pause is left.
    assert session.poll(0.8)[-1] == pytest.approx(stops, abs=1e-9)
    assert np.linalg.norm(stops - rests) < 0.02


@pytest.mark.parametrize("in_path_time", [False, True])
def test_a_trajectory_begins_at_its_stamp_after_a_pause(in_path_time):
    session = Clocked()
    for session.override in (0.0, 1.0):
        session.poll(1.0)
    times = np.linspace(0, 1, 26)
    shifts = np.outer(times**3 * (10 - 15 * times + 6 * times**2), [0, 0.05, 0])
    poses = PoseSamples.at_rest(session.position + shifts, np.array([session.rotation] * 26))
    poses.twist[:, 1] = 0.05 * 30 * times**2 * (1 - times) ** 2
    poses.acceleration[:, 1] = 0.05 * 60 * times * (1 - times) * (1 - 2 * times)
    begins = (session.path if in_path_time else session.arm) + 0.3
    data = encode_reference("", "tool0", EPOCH_NS + np.int64((begins + times) * 1e9), poses)
    targets = OutsideTargets(session.robot, session.target_servo, in_path_time)
    targets.take(topics.REFERENCE, data, 0, EPOCH_NS, session.now)
    assert session.arm - session.path > 0.9
    assert session.poll(1.3)[29::4] == pytest.approx(poses.position, abs=1e-5)
