"""Reads rosbag2's SQLite files, and never writes beside them.

rosbags refuses a database that is cut off, where this gives every message before the cut.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from robot_tracking.io.bags.message import Damaged, Filter, Stored, absolute

MAGIC = b"SQLite format 3\0"


def read_sqlite(file: Path, wanted: Filter) -> Iterator[Stored]:
    """The wanted messages, in the order in which they were recorded."""
    journals = [file.with_name(file.name + suffix) for suffix in ("-wal", "-journal")]
    journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
    with file.open("rb") as stream:
        page = max(int.from_bytes(stream.read(18)[16:], "big"), 1)
        page, size = 65536 if page == 1 else page, stream.seek(0, 2)
    if not journals and size % page == 0:
        yield from _query(f"{file.absolute().as_uri()}?immutable=1", wanted)
        return
    # A crash leaves the newest messages in the journal, and reading those changes the files.
    with tempfile.TemporaryDirectory() as folder:
        for original in (file, *journals):
            shutil.copyfile(original, Path(folder, original.name))
        os.truncate(Path(folder, file.name), size - size % page)  # Half a page reads as garbage.
        yield from _query(Path(folder, file.name).as_uri(), wanted)


def _query(uri: str, wanted: Filter) -> Iterator[Stored]:
    blank = 0
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            routes = {
                int(number): (absolute(str(name)), str(msgtype), str(encoding))
                for number, name, msgtype, encoding in database.execute(
                    "SELECT id, name, type, serialization_format FROM topics"
                )
                if wanted(absolute(str(name)), str(msgtype))
            }
            for number, time_ns, data in database.execute(
                "SELECT topic_id, timestamp, data FROM messages "
                f"WHERE topic_id IN ({', '.join(map(str, routes))}) ORDER BY id"
            ):
                if isinstance(data, bytes) and isinstance(time_ns, int):
                    yield *routes[number], time_ns, data
                else:
                    blank += 1
    except sqlite3.Error as error:
        raise Damaged(f"SQLite says: {error}") from None
    if blank:
        raise Damaged(f"{blank} messages lack their data or their time")
