import os
from pathlib import Path

import pytest

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import read_text

TEXT = "größe: 1\nwidth: 2\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_unicode_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a", "key", 1000) == TEXT


def test_what_is_no_text_file_is_refused_with_the_cause(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "sheet").write_bytes(b"PK\x03\x04" + bytes(40))
    (tmp_path / "big").write_text("x" * 1001)
    (tmp_path / "odd").write_text('<?xml version="1.0" encoding="rot13"?>')
    causes = {
        "absent": "does not exist",
        ".": "is a folder",
        "pipe": "device or a pipe",
        "sheet": "not a text file",
        "big": "larger than the limit",
        "odd": "unknown encoding 'rot13'",
        "n" * 300: "can't be read",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"^key: .*{cause}"):
            read_text(Path(tmp_path, name), "key", 1000)
