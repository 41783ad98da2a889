"""Streams the messages of any bag: MCAP, SQLite or ROS 1, whole or cut off."""

import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from robot_tracking.errors import InputError
from robot_tracking.io.bags import mcap_reader, ros1_reader, sqlite_reader
from robot_tracking.io.bags.compression import ZSTD_MAGIC, decompress, zstd_blocks
from robot_tracking.io.bags.message import BagMessage, Damaged, Filter, Loss, Stored, absolute
from robot_tracking.io.messages import message_types
from robot_tracking.io.messages.cdr import MALFORMED, PLAIN_CDR, decode_text
from robot_tracking.io.messages.xcdr2 import from_xcdr2

__all__ = ["BagMessage", "bag_files", "is_topic", "left_out", "read_messages", "read_text_topic"]

_BAG_FILE = re.compile(r".*\.(mcap|db3|sqlite3|bag|bag\.active)(\.zstd?)?")
_MAGICS = (mcap_reader.MAGIC, sqlite_reader.MAGIC, ros1_reader.MAGIC)
_WAY_OUT = "Give a run's folder, a rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file."


def read_messages(
    bag: Path,
    topics: Collection[str] | None = None,
    msgtypes: Collection[str] | None = None,
    notes: set[str] | None = None,
) -> Iterator[BagMessage]:
    """The messages of these topics and types, or of all, in the order of their recording.

    A damaged file gives what it can. By the end, `notes` has a `Loss` for all that was left out.
    """
    notes = set() if notes is None else notes
    unread: Counter[tuple[str, str]] = Counter()
    names = None if topics is None else {absolute(topic) for topic in topics}

    def wanted(topic: str, msgtype: str) -> bool:
        return (names is None or topic in names) and (msgtypes is None or msgtype in msgtypes)

    for file in bag_files(bag):
        try:
            for topic, msgtype, encoding, time_ns, data in _read_file(file, wanted):
                if encoding != "cdr" or not data.startswith(PLAIN_CDR):
                    try:
                        data = _as_cdr(data, msgtype, encoding)
                    except ValueError as error:
                        unread[topic, str(error)] += 1
                        continue
                yield BagMessage(topic, msgtype, time_ns, data)
        except Damaged as damage:
            notes.add(Loss(f"{file.name} is damaged ({damage}). All that it still holds was read."))
        except OSError as error:
            raise InputError(f"{file} can't be read: {error.strerror}. {_WAY_OUT}") from None
    causes: dict[str, tuple[int, str]] = {}  # Garbage may have a cause for each message.
    for (topic, cause), count in unread.most_common():
        total, commonest = causes.get(topic, (0, cause))
        causes[topic] = total + count, commonest
    notes.update(left_out(count, topic, cause) for topic, (count, cause) in causes.items())


def left_out(count: int, topic: str, cause: str) -> Loss:
    """The note for messages that can't be used."""
    messages = f"1 message on {topic} was" if count == 1 else f"{count} messages on {topic} were"
    return Loss(f"{messages} left out: {cause}.")


def read_text_topic(bag: Path, topic: str) -> str | None:
    """The first std_msgs/String on a topic, in whatever namespace."""
    for message in read_messages(bag, msgtypes=[message_types.STRING]):
        if is_topic(message.topic, topic):
            try:
                return decode_text(message.data)
            except MALFORMED:
                continue
    return None


def is_topic(name: str, topic: str) -> bool:
    """Whether a name in a bag is `topic`, in whatever namespace."""
    return name.endswith(absolute(topic))


def bag_files(bag: Path) -> list[Path]:
    """The files of a bag, in order. They describe themselves, so metadata.yaml isn't needed."""
    try:
        if bag.is_file() and bag.name != "metadata.yaml":
            return [bag]
        folder = bag.parent if bag.is_file() else bag
        if not folder.is_dir():
            raise InputError(f"{bag} is neither a file nor a folder. {_WAY_OUT}")
        for place in (folder, folder / "bag"):
            found = {f.name for f in place.glob("*") if _BAG_FILE.fullmatch(f.name) and f.is_file()}
            # A recorder that dies while it compresses a file leaves both forms.
            names = [name for name in found if Path(name).stem not in found]
            if names:
                return [place / name for name in sorted(names, key=_numbered)]
    except OSError as error:
        raise InputError(f"{bag} can't be read: {error.strerror}. {_WAY_OUT}") from None
    raise InputError(f"{bag} holds no bag. {_WAY_OUT}")


def _as_cdr(data: bytes, msgtype: str, encoding: str) -> bytes:
    """ValueError says why a message can't be converted."""
    if data.startswith(ZSTD_MAGIC):  # The bag is compressed message by message.
        data = decompress("zstd", data)
    if encoding == "cdr":
        return data if data.startswith(PLAIN_CDR) else from_xcdr2(data, msgtype)
    if encoding != "ros1":
        raise ValueError(f"'{encoding[:20]}' is not an encoding that is read")
    from rosbags.serde import SerdeError  # Slow to import, and rarely needed.

    try:
        return bytes(message_types.type_store().ros1_to_cdr(data, msgtype))
    except (*MALFORMED, KeyError, AssertionError, SerdeError):
        raise ValueError(f"the ROS 1 data don't fit {msgtype}") from None


def _numbered(name: str) -> str:
    """A key that puts bag_10 after bag_9."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def _read_file(file: Path, wanted: Filter, name: str | None = None) -> Iterator[Stored]:
    with file.open("rb") as stream:
        start = stream.read(len(sqlite_reader.MAGIC))
        if start.startswith(mcap_reader.MAGIC):
            stream.seek(len(mcap_reader.MAGIC))
            yield from mcap_reader.McapReader(wanted).read(stream)
        elif start.startswith(ros1_reader.MAGIC):
            stream.seek(len(ros1_reader.MAGIC))
            yield from ros1_reader.read_ros1(stream, wanted)
        elif start == sqlite_reader.MAGIC:
            yield from sqlite_reader.read_sqlite(file, wanted)
        elif start.startswith(ZSTD_MAGIC) and name is None:
            stream.seek(0)
            with tempfile.NamedTemporaryFile() as plain:  # SQLite needs a file.
                plain.writelines(zstd_blocks(stream))
                plain.flush()
                yield from _read_file(Path(plain.name), wanted, str(file))
        elif not any(start) or any(magic.startswith(start) for magic in _MAGICS):
            raise Damaged("it is empty")
        else:
            raise InputError(f"{name or file} is not a bag. {_WAY_OUT}")
