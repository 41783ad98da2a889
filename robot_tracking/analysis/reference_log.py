"""The desired motion in a bag, read in step with the joint states."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.analysis.bag_contents import Survey
from robot_tracking.analysis.laps.samples import Desired, ends_at_rest
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.io.bags.bag_reader import is_topic, read_messages
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS
from robot_tracking.io.messages.pose_wire import (
    ACCELERATION,
    POSE,
    TWIST,
    PoseRows,
    decode_pose,
    decode_reference,
)
from robot_tracking.io.messages.reference_horizon import placed
from robot_tracking.io.messages.wire import decode_trajectory
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.robot import Robot
from robot_tracking.trajectory.pose_curve import PoseCurve

_SOURCES = (
    (topics.REFERENCE, message_types.POSE_TRAJECTORY),
    (topics.DESIRED_POSE, message_types.POSE),
    (topics.TARGET, message_types.POSE),
)
_MARGIN = 10
"""Messages kept on each side of a span, for a spline through bare poses to settle."""
_SAME_NS = 100
_GAP = 5
"""A silence between two messages is a gap if it lasts this many of the usual steps."""


class ReferenceLog:
    """Gives the desired pose at ever later stamps. A message replaces those before it from its
    first stamp on."""

    def __init__(self, survey: Survey, topic: str, robot: Robot) -> None:
        self.topic = topic
        self._robot, self._notes = robot, survey.notes
        self._messages = self._read(survey.bag, survey.types[topic])
        self._pieces: deque[PoseRows] = deque()
        self._last_horizon = survey.last_horizons.get(topic)
        self._rest_ns: int | None = None
        # Single poses are stamped on the arm's clock.
        self._clock = ClockRecord() if self._last_horizon is None else survey.path_clock

    @classmethod
    def open(cls, survey: Survey, robot: Robot) -> ReferenceLog | None:
        """The best source that the bag has."""
        found = (survey.find(*source) for source in _SOURCES)
        topic = next((name for name in found if name), None)
        return cls(survey, topic, robot) if topic else None

    def hold_end(self, after_ns: int) -> bool:
        """Keep to the last pose for good, if the horizons come to rest after this reading."""
        try:
            rows = decode_reference(self._last_horizon or b"")
        except MALFORMED:
            return False
        if not _usable(rows) or rows.stamps_ns[-1] < after_ns - _SAME_NS:
            return False
        if ends_at_rest(rows.values[-1, TWIST]):
            self._rest_ns = int(rows.stamps_ns[-1])
        return self._rest_ns is not None

    def sample(self, stamps_ns: Array) -> tuple[Array, PoseSamples | None]:
        """Which of the arm's stamps the reference covers, and the poses at those."""
        if (found := self.desired(stamps_ns)) is None:
            return np.zeros(len(stamps_ns), bool), None
        return found.known, found.source.sample(found.times)

    def desired(self, stamps_ns: Array) -> Desired | None:
        """The reference around these stamps of the arm, if it covers any."""
        timed, stamps_ns = self._clock.knows(stamps_ns), self._clock.read(stamps_ns)
        if self._rest_ns is not None:
            stamps_ns = np.minimum(stamps_ns, self._rest_ns)
        self._advance(int(stamps_ns[0]), int(stamps_ns[-1]))
        if sum(len(piece.stamps_ns) for piece in self._pieces) < 2:
            return None
        knots = np.concatenate([piece.stamps_ns for piece in self._pieces])
        spans = np.diff(knots)
        joins = np.cumsum([len(piece.stamps_ns) for piece in self._pieces])[:-1] - 1
        covered = timed & (stamps_ns >= knots[0] - _SAME_NS) & (stamps_ns <= knots[-1] + _SAME_NS)
        for gap in joins[spans[joins] > _GAP * np.median(spans)]:
            covered &= (stamps_ns <= knots[gap]) | (stamps_ns >= knots[gap + 1])
        if not covered.any():
            return None
        values = np.concatenate([piece.values for piece in self._pieces])
        times = (knots - knots[0]) / NANOSECONDS
        curve = PoseCurve(times, self._in_root(_knots(times, values), self._pieces[0].frame))
        return Desired(covered, curve, (stamps_ns[covered] - knots[0]) / NANOSECONDS)

    def _advance(self, first_ns: int, last_ns: int) -> None:
        pieces = self._pieces
        while True:
            while len(pieces) > _MARGIN and pieces[_MARGIN].stamps_ns[0] < first_ns:
                pieces.popleft()
            if len(pieces) >= _MARGIN and pieces[-_MARGIN].stamps_ns[0] > last_ns:
                return
            if (new := next(self._messages, None)) is None:
                return
            start = new.stamps_ns[0] - _SAME_NS
            while pieces and pieces[-1].stamps_ns[0] >= start:
                pieces.pop()
            if pieces and pieces[-1].stamps_ns[-1] >= start:
                frame, stamps, values = pieces[-1]
                pieces[-1] = PoseRows(frame, stamps[stamps < start], values[stamps < start])
            pieces.append(new)

    def _read(self, bag: Path, msgtype: str) -> Iterator[PoseRows]:
        decode = decode_pose if msgtype == message_types.POSE else decode_reference
        for message in read_messages(
            bag, [self.topic], [msgtype]
        ):  # The survey has noted any loss.
            try:
                rows = decode(message.data)
            except MALFORMED:
                rows = None
            if rows is None or not _usable(rows):
                self._notes.add(f"Unusable messages on {self.topic} were left out.")
            elif not any(message.data[4:12]):  # In ROS, a stamp of zero means now.
                yield rows._replace(stamps_ns=rows.stamps_ns + message.time_ns)
            else:
                yield rows

    def _in_root(self, poses: PoseSamples, frame: str) -> PoseSamples:
        robot, frame = self._robot, frame.lstrip("/")
        if frame in ("", robot.root):
            return poses
        placement = robot.fixed_frame(frame)
        if placement is None:
            self._notes.add(
                f"The frame '{frame}' of {self.topic} is not a fixed link of the robot, and was "
                f"taken to be '{robot.root}'."
            )
            return poses
        return placed(poses, placement)


def joint_reference_at(bag: Path, joints: Sequence[str], stamps_ns: Array) -> Array:
    """The positions on /tracking/joint_reference at these stamps, NaN where it has none."""
    positions = np.full((len(stamps_ns), len(joints)), np.nan)
    for message in read_messages(bag, msgtypes=[message_types.JOINT_TRAJECTORY]):
        if not is_topic(message.topic, topics.JOINT_REFERENCE):
            continue
        try:
            horizon = decode_trajectory(message.data)
            columns = [horizon.names.index(joint) for joint in joints]
        except MALFORMED:
            continue
        if len(horizon.offsets_ns) > 1:
            curve = horizon.curve(horizon.stamp_ns)
            times = (stamps_ns - horizon.stamp_ns) / NANOSECONDS
            inside = (times >= curve.start) & (times <= curve.end)
            if inside.any():
                positions[inside] = curve.sample(times[inside]).q[:, columns]
    return positions


def _usable(rows: PoseRows) -> bool:
    poses = rows.values[:, POSE]
    if not len(poses) or not np.abs(poses).max() < 1e9:
        return False
    return len(poses) == 1 or bool((rows.stamps_ns[1:] > rows.stamps_ns[:-1]).all())


def _knots(times: Array, values: Array) -> PoseSamples:
    quaternions = values[:, 3:7].copy()
    quaternions[np.abs(quaternions).max(axis=1) < 1e-6, 3] = 1.0  # Left unset, as ROS 1 has it.
    position, rotation = values[:, :3], Rotation.from_quat(quaternions).as_matrix()
    if np.abs(values).max() < 1e9:
        return PoseSamples(position, rotation, values[:, TWIST], values[:, ACCELERATION])
    from scipy.interpolate import make_interp_spline  # Slow to import, and rarely needed.

    # Bare poses take their derivatives from a spline:  [ω]× = Ṙ Rᵀ, and [ω̇]× is R̈ Rᵀ's skew part.
    degree = 5 if len(times) > 5 else 1
    spline = make_interp_spline(times, np.hstack([position, rotation.reshape(-1, 9)]), degree)
    derivatives = []
    for order in (1, 2):
        rates = spline(times, order)
        spin = rates[:, 3:].reshape(-1, 3, 3) @ rotation.swapaxes(1, 2)
        angular = (spin - spin.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]] / 2
        derivatives.append(np.hstack([rates[:, :3], angular]))
    return PoseSamples(position, rotation, *derivatives)
