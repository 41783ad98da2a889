"""Writes the bag of a run: rosbag2 in MCAP."""

from __future__ import annotations

from operator import itemgetter
from pathlib import Path

import numpy as np

from robot_tracking.errors import Fault, InputError
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.bags import mcap_writer, metadata
from robot_tracking.io.bags.message import absolute
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import encode_text
from robot_tracking.io.messages.pose_wire import encode_poses, encode_reference
from robot_tracking.io.messages.transforms import TransformEncoder
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.view_urdf import view_urdf

LATCHED = (
    *(topics.ROBOT_DESCRIPTION, topics.SCENARIO, topics.STATIC_TRANSFORMS, topics.STATUS),
    *(topics.VIEW_DESCRIPTION, topics.DESIRED_PATH, topics.MARKERS),
)
"""The topics that `ros2 bag play` is to offer transient-local, for subscribers that come late."""
_FILE = "bag_0.mcap"
_MOST_PENDING = 20_000


class RunBag:
    """A bag that begins with the robot and the scenario, logged at `time_ns`.

    Messages may come in any order between two calls of `flush`, which sorts them by time and
    hands them to the operating system. From then on they survive the death of this process.
    A failure to write, as on a full disk, raises `Fault`.
    """

    def __init__(self, folder: Path, robot: Robot, scenario_yaml: str, time_ns: int) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = (folder / _FILE).open("xb", buffering=0)
        except OSError as error:
            raise InputError(
                f"--out: can't write {error.filename}: {error.strerror}. Give another folder."
            ) from None
        self._folder, self._robot, self._transforms = folder, robot, TransformEncoder(robot)
        self._definitions = mcap_writer.file_start()
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._pending: list[mcap_writer.Entry] = []
        self._postures: list[tuple[int, int, Array]] = []
        texts = {
            topics.ROBOT_DESCRIPTION: robot.description.source.text,
            topics.SCENARIO: scenario_yaml,
            topics.VIEW_DESCRIPTION: view_urdf(robot),
        }
        for topic, text in texts.items():
            self.write(topic, message_types.STRING, time_ns, encode_text(text))
        static = self._transforms.static(time_ns)
        self.write(topics.STATIC_TRANSFORMS, message_types.TRANSFORMS, time_ns, static)
        self._add_channel(topics.STATUS, message_types.STRING)  # `finish_bag` may add to it.
        self.flush()

    def __enter__(self) -> RunBag:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, topic: str, msgtype: str, time_ns: int, data: bytes) -> None:
        """One message in CDR, of a type such as "std_msgs/msg/String"."""
        channel = self._channels.get(topic) or self._add_channel(topic, msgtype)
        self._pending.append((time_ns, channel, data))
        if len(self._pending) > _MOST_PENDING:
            self.flush()

    def write_transforms(self, time_ns: int, stamp_ns: int, q: Array) -> None:
        """/tf for the joint positions q."""
        self._postures.append((int(time_ns), stamp_ns, np.array(q)))

    def write_reference(
        self, stamps_ns: Array, poses: PoseSamples, time_ns: int | None = None
    ) -> None:
        """One horizon on /tracking/reference, logged at `time_ns` or else at its first stamp."""
        data = encode_reference(self._robot.root, self._robot.tool, stamps_ns, poses)
        self.write(
            topics.REFERENCE, message_types.POSE_TRAJECTORY, time_ns or int(stamps_ns[0]), data
        )

    def write_desired_poses(self, stamps_ns: Array, poses: PoseSamples) -> None:
        """One message on /tracking/desired_pose for each pose, logged at its stamp."""
        if len(stamps_ns):
            messages = encode_poses(self._robot.root, stamps_ns, poses)
            for stamp_ns, data in zip(stamps_ns.tolist(), messages, strict=True):
                self.write(topics.DESIRED_POSE, message_types.POSE, stamp_ns, data)

    def flush(self) -> None:
        """Put all that has been written into the file."""
        if self._postures:
            times, stamps, q = zip(*self._postures, strict=True)
            self._postures = []
            messages = self._transforms.moving(np.array(stamps), np.array(q))
            for time_ns, data in zip(times, messages, strict=True):
                self.write(topics.TRANSFORMS, message_types.TRANSFORMS, time_ns, data)
        pending, self._pending = sorted(self._pending, key=itemgetter(0)), []
        records = self._definitions + (mcap_writer.chunk_records(pending) if pending else b"")
        self._definitions = b""
        try:
            while records and not self._file.closed:
                records = records[self._file.write(records) :]
        except OSError as error:
            self._file.close()  # Nothing may follow a record that is cut off.
            raise Fault(f"the bag can't be written: {error.strerror}") from None

    def close(self) -> None:
        """Flush, and write the index and metadata.yaml."""
        if not self._file.closed:
            self.flush()
            self._file.close()
            finish_bag(self._folder)

    def _add_channel(self, topic: str, msgtype: str) -> int:
        name, store = topic.lstrip("/"), message_types.type_store()
        if msgtype not in self._schemas:
            self._schemas[msgtype] = len(self._schemas) + 1
            definition = store.generate_msgdef(msgtype, ros_version=2)[0]
            self._definitions += mcap_writer.schema_record(len(self._schemas), msgtype, definition)
        number = len(self._channels) // 2 + 1
        self._channels[name] = self._channels[absolute(name)] = number
        notes = {
            metadata.QOS_KEY: metadata.LATCHED_QOS if name in LATCHED else "",
            metadata.HASH_KEY: store.hash_rihs01(msgtype),
        }
        self._definitions += mcap_writer.channel_record(
            number, self._schemas[msgtype], absolute(name), notes
        )
        return number


def finish_bag(folder: Path, status: RunStatus | None = None) -> None:
    """Index a `RunBag` that was left open, for other tools to read. `status` becomes its last."""
    file = folder / _FILE
    if not file.is_file() or file.stat().st_size < len(mcap_writer.file_start()):
        return
    if status is not None or not (folder / "metadata.yaml").exists():
        last = (absolute(topics.STATUS), encode_text(status.to_json())) if status else None
        try:
            metadata.write_metadata(file, mcap_writer.seal(file, last))
        except OSError as error:
            raise Fault(f"the bag can't be finished: {error.strerror}") from None
