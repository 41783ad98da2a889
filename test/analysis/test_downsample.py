import numpy as np

from robot_tracking.analysis.downsample import Peaks, Thinned


def test_a_single_spike_survives_in_its_own_channel_and_at_its_own_time():
    times, values = np.arange(1e6), np.random.default_rng(0).uniform(-1, 1, (10**6, 2))
    values[123_456, 0], values[999_998, 1], values[:5000, 0] = 7, -9, np.nan
    peaks = Peaks(2, most=500)
    for rows in np.array_split(np.arange(10**6), 301):
        peaks.add(times[rows], values[rows])
    for channel, spike in enumerate([(123_456, 7), (999_998, -9)]):
        kept_times, kept = peaks.curve(channel)
        assert 250 <= len(kept) <= 502
        assert (np.diff(kept_times) >= 0).all()
        assert np.array_equal(kept, values[kept_times.astype(int), channel], equal_nan=True)
        assert spike in zip(kept_times, kept, strict=True)


def test_thinned_rows_are_even_and_keep_both_ends():
    thinned = Thinned(1, most=100)
    for rows in np.array_split(np.arange(10_000.0), 37):
        thinned.add(rows[:, None])
    assert thinned.rows()[:, 0].tolist() == [*range(0, 10_000, 128), 9999]
