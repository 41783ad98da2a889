"""Decompression that gives what it can of damaged data."""

import bz2
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

import lz4.frame

from robot_tracking.io.bags.message import LARGEST_RECORD, Damaged

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK = 1 << 20
_DECOMPRESSORS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_ERRORS = (zstd.ZstdError, RuntimeError, OSError, EOFError)


def decompress(method: str, data: bytes) -> bytes:
    """As much of the original as `data` holds."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise Damaged(f"it uses the unknown compression '{method[:20]}'")
    decompressor, parts = _DECOMPRESSORS[method](), []
    try:
        parts.append(decompressor.decompress(data, _BLOCK))
        while parts[-1] and not decompressor.eof and len(parts) * _BLOCK < LARGEST_RECORD:
            parts.append(decompressor.decompress(b"", _BLOCK))
    except _ERRORS:
        pass  # The caller finds the data short, and reports that.
    return b"".join(parts)


def zstd_blocks(file: BinaryIO) -> Iterator[bytes]:
    """A compressed file's content, up to its end or its first damage."""
    try:
        with zstd.open(file) as stream:
            while block := stream.read1(_BLOCK):
                yield block
    except _ERRORS:
        return
