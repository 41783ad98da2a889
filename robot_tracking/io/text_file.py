"""The one place that reads and decodes users' text files."""

import codecs
import re
import stat
from pathlib import Path

from robot_tracking.errors import InputError

MEGABYTE = 1_000_000
UNREADABLE = "\ufffd"
"""Stands for bytes of an unknown code page. Readers refuse it only where it changes the result."""

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, key: str, most_bytes: int) -> str:
    """The file's text with `\\n` line ends. A refusal begins with `key`, which named the file."""
    place = f"{key}: {path}"
    data = _read_bytes(path, place, most_bytes)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, errors="replace").encode(errors="replace").decode()
    except (LookupError, UnicodeError):
        raise InputError(
            f"{place} declares the unknown encoding '{encoding}'. Declare and save it as UTF-8."
        ) from None
    # Old DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{place} is not a text file: line {line} holds the byte {ord(control[0]):#04x}. "
            "Save or export it as plain text."
        )
    return text


def excerpt(text: str, most: int = 40) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= most else text[:most] + "…")


def _read_bytes(path: Path, place: str, most_bytes: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{place} is a folder. Name a file in it.")
        # Opening a pipe that nobody writes to would wait for ever.
        if not stat.S_ISREG(mode):
            raise InputError(f"{place} is a device or a pipe. Save its content to a file first.")
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{place} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{place} can't be read: {cause}. Check its name and rights.") from None
    if len(data) > most_bytes:
        raise InputError(
            f"{place} is larger than the limit of {most_bytes / MEGABYTE:g} MB. "
            "Check that it is the right file, or shorten it."
        )
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero half of each ASCII character.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and max(even, odd) > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(head)
    # A declaration that reads as ASCII is not in UTF-16 or UTF-32, whatever it says.
    if declared and not re.match(rb"(?i)utf-?(16|32)|ucs|unicode", declared[1]):
        return declared[1].decode()
    return "utf-8"


def file_version(file: str | None) -> tuple[int, int] | None:
    """What changes when a file does, so that what was read from it may be kept until then."""
    try:
        status = None if file is None else Path(file).stat()
    except (OSError, ValueError):
        return None  # Reading it will say what is wrong.
    return None if status is None else (status.st_mtime_ns, status.st_size)
