import pytest

from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.io.messages.copies import Copy, decode_copies, encode_copies

COPIES = [Copy(1, "joint_states", b"first"), Copy(2, "clock", b"second")]


def test_a_batch_that_is_cut_short_anywhere_gives_no_part_of_a_copy():
    whole = encode_copies(COPIES)
    assert list(decode_copies(whole)) == COPIES
    for length in range(len(whole)):
        found = []
        with pytest.raises(MALFORMED):
            found.extend(decode_copies(whole[:length]))
        assert found == COPIES[: length >= len(encode_copies(COPIES[:1]))]
