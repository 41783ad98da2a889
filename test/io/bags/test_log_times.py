import pytest

from robot_tracking.io.bags.log_times import LogTimes

SECOND = 10**9
NOW = 1_700_000_000 * SECOND


def test_a_reader_that_falls_behind_does_not_take_that_for_the_senders_clock():
    times = LogTimes()
    for sent, taken in (([0, 1], 2), ([2, 3], 4 * SECOND), ([4 * SECOND], 4 * SECOND + 1)):
        sent = [NOW + it for it in sent]
        assert times.place(sent, NOW + taken) == sent


@pytest.mark.parametrize("error", [3600 * SECOND, -3600 * SECOND])
def test_another_hosts_messages_keep_their_order_and_come_to_this_hosts_clock(error):
    times, placed = LogTimes(), []
    for first, late in enumerate([3 * SECOND, 0, 0, 0, 0, 2 * SECOND]):
        sent = [NOW + first * SECOND, NOW + first * SECOND + 1000]
        placed += times.place([it + error for it in sent], sent[-1] + late)
    assert placed == sorted(placed) and placed[-2:] == sent


def test_a_senders_clock_that_is_set_back_does_not_stop_the_log_time():
    times = LogTimes()
    times.place([NOW], NOW)
    assert times.place([NOW - 60 * SECOND], NOW + SECOND) == [NOW + SECOND]
