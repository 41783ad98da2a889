import pickle
from dataclasses import replace

import numpy as np
import pytest
from swaying_arm import MIDDLE, SWING, Sway, arm, sway, task

from robot_tracking.analysis.findings import Criteria, Kind
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.message_types import type_store
from robot_tracking.io.messages.pose_wire import encode_reference
from robot_tracking.io.messages.reference_horizon import read_horizon
from robot_tracking.monitor.scene import MOST_POSTURES
from robot_tracking.monitor.watcher import Watcher
from robot_tracking.trajectory.timed_path import TimedPath

LIMITS = Criteria(max_error=1e-3, max_drift=1e-3, max_repeatability=1e-3, min_laps_left=1000)
EPOCH = 1_800_000_000_123_456_789
PERIOD = 2.0
LAST = np.eye(7)[6]
"""The last joint, which turns the tool without moving it."""


def stamps(times):
    return EPOCH + np.rint(times * 1e9).astype(np.int64)


def status(laps, **changes):
    return replace(RunStatus(Phase.TRACKING, EPOCH, EPOCH, EPOCH, PERIOD, laps), **changes)


def in_a_run(laps, shape=None, limits=LIMITS, axes=None, learns=False, **changes):
    path = TimedPath(shape or Sway(), PERIOD, laps, ramp=0.0, settle=0.0)
    watcher = Watcher(task(axes) if axes else task(), replace(limits, learning=learns), path)
    watcher.hear_status(status(laps, **changes))
    return watcher


def feed(watcher, times, q):
    news = []
    for rows in np.array_split(np.arange(len(times)), max(int(np.ptp(times) * 2), 1)):
        news += watcher.add(stamps(times[rows]), q[rows])
    return news + watcher.add(stamps(times[:0]), q[:0], last=True)


def laps_of(count, drift=0.0, step=0.001):
    times = np.arange(round(count * PERIOD / step) + 1) * step
    return times, sway(times / PERIOD) + drift * times[:, None] / PERIOD


def kinds(lap):
    return [finding.kind for finding in lap.findings]


def decoded(messages, topic):
    found = [message for message in messages if message.topic == topic]
    return [type_store().deserialize_cdr(message.data, message.msgtype) for message in found]


def markers(watcher):
    (array,) = decoded(watcher.messages(everything=True), topics.MARKERS)
    return {marker.ns: marker for marker in array.markers}


def points(marker):
    return np.array([[point.x, point.y, point.z] for point in marker.points])


def test_a_perfect_run_has_every_lap_and_no_warning():
    news = feed(in_a_run(3), *laps_of(3))
    assert [lap.line.split("  ")[0] for lap in news] == ["lap 1/3", "lap 2/3", "lap 3/3"]
    for lap in news:
        assert not lap.findings and lap.report.laps_left is None
        assert lap.report.errors.position.max < 1e-9 and np.abs(lap.report.drift).max() < 1e-9


def test_a_known_offset_is_the_error_on_the_tasks_axes_only():
    shifted = Sway(shift=(3e-3, 0.0, 4e-3))
    lap = feed(in_a_run(2, shifted), *laps_of(2))[-1]
    assert (
        lap.report.errors.position.rms,
        lap.report.errors.position.max,
        lap.report.iso.ap,
    ) == pytest.approx([5e-3] * 3)
    assert "error of 5.00e-03 m is past" in lap.line and kinds(lap) == [Kind.ERROR]
    planar = feed(in_a_run(2, shifted, axes=("x", "y")), *laps_of(2))[-1].report
    assert (planar.errors.position.max, planar.iso.ap) == pytest.approx([3e-3] * 2)
    assert planar.errors.orientation is None


@pytest.mark.parametrize("rate", [0.02, -0.02])
def test_steady_drift_gives_its_trend_and_the_laps_left(rate):
    times, q = laps_of(4, rate * LAST)
    lap = feed(in_a_run(4), times, q)[-1]
    assert lap.report.drift == pytest.approx(rate * LAST, abs=1e-9)
    assert lap.report.trend == pytest.approx(rate * LAST, abs=1e-9)
    final, limits = q[times >= 3 * PERIOD, 6], arm().limits
    room = limits.upper[6] - final.max() if rate > 0 else final.min() - limits.lower[6]
    assert lap.report.laps_left == pytest.approx(room / abs(rate), rel=1e-4)
    assert lap.report.limiting_joint == arm().joints[6]
    assert kinds(lap)[:2] == [Kind.DRIFT, Kind.LAPS_LEFT]


def test_each_threshold_decides_its_own_warning():
    times, q = laps_of(3, 0.01 * np.eye(7)[0])
    lax = Criteria(max_error=1, max_drift=1, max_repeatability=1, min_laps_left=0)
    assert not feed(in_a_run(3, limits=lax), times, q)[-1].warning
    for name, words in [
        ("max_error", "off the path"),
        ("max_drift", "drifted +0.01 rad"),
        ("max_repeatability", "RP is"),
        ("min_laps_left", "reaches its limit"),
    ]:
        strict = replace(lax, **{name: getattr(LIMITS, name)})
        lap = feed(in_a_run(3, limits=strict), times, q)[-1]
        assert words in lap.line
        assert len(set(kinds(lap)) - {Kind.RT}) == 1


def test_a_transient_that_settles_is_no_trend_towards_a_limit():
    times, q = laps_of(4)
    q += 5e-4 * (1 - np.exp(-3 * times))[:, None] * LAST
    wary = replace(LIMITS, min_laps_left=1e6)
    assert not any(lap.warning for lap in feed(in_a_run(4, limits=wary), times, q))


@pytest.mark.parametrize("learns", [False, True])
def test_laps_that_learning_has_left_behind_are_not_held_against_its_repeatability(learns):
    times, q = laps_of(5)
    offsets = np.interp(times / PERIOD, [1.9, 2.0], [0.01, 1e-4])
    last = feed(in_a_run(5, learns=learns), times, q + offsets[:, None] * np.eye(7)[1])[-1]
    assert last.report.iso.laps == (3 if learns else 5)
    assert bool(last.warning) != learns


def test_an_open_path_has_no_drift():
    (lap,) = feed(in_a_run(1, Sway(closed=False)), *laps_of(1, 0.5 * LAST))
    assert not lap.report.closed and not lap.warning and "drift" not in lap.line


def test_the_lap_in_which_the_arm_brakes_is_not_measured():
    times, q = laps_of(3)
    q[times > 3.0] = q[times > 3.0][0]
    watcher = in_a_run(3, phase=Phase.BRAKING, braked_ns=EPOCH + 3_000_000_000)
    assert [(lap.report.number, lap.warning) for lap in feed(watcher, times, q)] == [(1, False)]


def test_a_late_start_or_a_gap_loses_laps_and_invents_no_drift():
    times, q = laps_of(8, step=1 / 30.7)
    heard = (times > 2.5) & ~((times > 7.3) & (times < 10.4))
    news = feed(in_a_run(8), times[heard], q[heard])
    assert [lap.report.number for lap in news] == [3, 7, 8]
    assert max(np.abs(lap.report.drift).max() for lap in news) < 1e-4


def test_a_jump_of_the_clock_by_years_is_passed_over_at_once():
    watcher, (times, q) = Watcher(task(), LIMITS, period=PERIOD), laps_of(2, step=0.01)
    feed(watcher, times, q)
    later = watcher.add(stamps(times + 1e8), q)
    assert [lap.report.number for lap in later] == [50_000_001, 50_000_002]


def test_with_a_period_alone_laps_begin_once_the_arm_is_up_to_speed():
    times = np.arange(1500) * 0.01
    moving = np.maximum(times - 3.0, 0.0)
    q = sway((moving - 0.2 * (1 - np.exp(-moving / 0.2))) / PERIOD)
    news = feed(Watcher(task(), LIMITS, period=PERIOD), times, q)
    assert len(news) == 4 and not any(lap.warning for lap in news)
    assert news[0].report.errors.position is None and news[-1].report.iso.rt is not None


def test_a_cycle_is_found_from_the_joints_and_a_varying_cycle_time_is_not_drift():
    times = np.arange(3000) * 0.01
    laps = times / 1.7 + 0.01 * np.sin(times / 3)
    news = feed(Watcher(task(), LIMITS), times, sway(laps) + 2e-4 * laps[:, None] * LAST)
    assert len(news) >= 12
    for lap in news:
        assert lap.report.duration == pytest.approx(1.7, abs=0.015)
        assert lap.report.drift == pytest.approx(2e-4 * LAST, abs=1e-6)


def test_once_our_controller_has_gone_another_programs_laps_are_found():
    watcher, times = Watcher(task(), LIMITS), np.arange(2000) * 0.01
    watcher.hear_status(status(1, phase=Phase.STOPPED, braked_ns=EPOCH))
    news = feed(watcher, times, sway(times / 1.5))
    assert news[-1].report.duration == pytest.approx(1.5) and not news[-1].warning


def test_a_new_cycle_is_found_when_the_program_changes():
    times = np.arange(5000) * 0.01
    q = np.where(times[:, None] < 15, sway(times / 1.5), sway(times / 2.3) + 0.4)
    durations = [lap.report.duration for lap in feed(Watcher(task(), LIMITS), times, q)]
    assert durations[0] == pytest.approx(1.5, abs=1e-3)
    assert durations[-3:] == pytest.approx([2.3] * 3, abs=1e-3)


@pytest.mark.parametrize("speed", [0.0, 0.02])
def test_rest_or_motion_with_no_cycle_has_no_laps(speed):
    times = np.arange(2000) * 0.01
    watcher = Watcher(task(), LIMITS)
    assert not feed(watcher, times, MIDDLE + speed * times[:, None] * SWING)
    assert markers(watcher)["readout"].text == "looking for a cycle"


def horizon(start, frame=None):
    times = start + np.arange(61) * 0.01
    poses = Sway(shift=(0, 2e-3, 0)).sample(times / PERIOD)
    poses = replace(poses, twist=poses.twist * np.nan, acceleration=poses.twist * np.nan)
    return encode_reference(frame or arm().root, arm().tool, stamps(times), poses)


def test_someone_elses_horizons_give_the_error_even_without_velocities():
    watcher, (times, q), news = Watcher(task(), LIMITS, period=PERIOD), laps_of(2.25), []
    for first in range(0, 4500, 500):
        watcher.hear_reference(*read_horizon(horizon(times[first]), arm().root))
        news += watcher.add(stamps(times[first : first + 500]), q[first : first + 500])
    assert [lap.report.errors.position.max for lap in news] == pytest.approx([2e-3] * 2, rel=1e-3)
    assert news[-1].report.iso.ap == pytest.approx(2e-3, rel=1e-3)
    assert decoded(watcher.messages(), topics.DESIRED_PATH)[0].poses


def test_a_horizon_that_cannot_be_used_says_why():
    with pytest.raises(ValueError, match="its frame is 'camera'"):
        read_horizon(horizon(0.0, "camera"), arm().root)
    with pytest.raises(ValueError, match="can't be decoded"):
        read_horizon(horizon(0.0)[:200], arm().root)


def test_diagnostics_hold_the_figures_and_warn_by_subject():
    watcher = in_a_run(3)
    feed(watcher, *laps_of(3, 0.02 * LAST))
    arrays = decoded(watcher.messages(), topics.DIAGNOSTICS)
    assert len(arrays) == 3
    levels = {entry.name.removeprefix("monitor: "): entry.level for entry in arrays[-1].status}
    assert levels == {"tracking error": 0, "joint drift": 1, "repeatability": 0}
    values = {pair.key: pair.value for entry in arrays[-1].status for pair in entry.values}
    assert values["lap"] == "3" and {"AP [m]", "RP [m]", "AT [m]", "RT [m]"} <= set(values)
    assert float(values[f"{arm().joints[6]} trend [rad/lap]"]) == pytest.approx(0.02)


def test_the_scene_shows_the_path_the_trace_the_magnified_error_and_the_fan():
    watcher, (times, q) = in_a_run(3, Sway(shift=(0, 0, 2e-5))), laps_of(3, 1e-7 * np.eye(7)[0])
    feed(watcher, times, q)
    (path,) = decoded(watcher.messages(), topics.DESIRED_PATH)
    first = path.poses[0].pose.position
    assert [first.x, first.y, first.z - 2e-5] == pytest.approx(arm().tool_pose(q[0])[0])
    scene = markers(watcher)
    assert {marker.header.frame_id for marker in scene.values()} == {arm().root}
    assert points(scene["trace"])[-1] == pytest.approx(arm().tool_pose(q[-1])[0])
    alphas = [color.a for color in scene["trace"].colors]
    assert alphas == sorted(alphas) and alphas[0] == 0
    assert 0.8 < alphas[-1] < 0.9998, "RViz blends a line only if its last point is not opaque"
    teeth = np.diff(points(scene["error"]).reshape(-1, 2, 3), axis=1)
    assert teeth[:, 0, 2] == pytest.approx(-2e-5 * 1000, rel=1e-3)
    assert scene["readout"].text.splitlines() == [
        "tracking lap 3/3",
        "drift 1.0e-07 rad/lap",
        "error 2.0e-05 m (drawn x1000)",
    ]
    tools = points(scene["postures"]).reshape(4, -1, 3)[:, -1]
    assert tools == pytest.approx(arm().tool_poses(q[::2000])[0], abs=1e-10)


def test_memory_does_not_grow_with_the_laps_and_the_fan_keeps_its_ends():
    watcher, (times, q), sizes = in_a_run(200), laps_of(200, 1e-3 * np.eye(7)[0], 0.05), []
    for part in np.array_split(np.arange(len(times)), 4):
        feed(watcher, times[part], q[part])
        watcher.messages()
        sizes.append(len(pickle.dumps(watcher)))
    assert max(sizes) < 1.05 * sizes[0]
    tools = points(markers(watcher)["postures"]).reshape(-1, 14, 3)[:, -1]
    assert MOST_POSTURES / 2 <= len(tools) <= MOST_POSTURES
    assert tools[[0, -1]] == pytest.approx(arm().tool_poses(q[[0, -1]])[0])


def test_every_message_holds_the_whole_scene_since_a_slow_rviz_skips_some():
    watcher, (times, q) = in_a_run(3), laps_of(3, step=0.01)
    feed(watcher, times[:250], q[:250])
    for first in range(250, 600, 5):
        watcher.add(stamps(times[first : first + 5]), q[first : first + 5])
        (array,) = decoded(watcher.messages(), topics.MARKERS)
        shown = {marker.ns for marker in array.markers if marker.action == marker.ADD}
        assert shown == {"trace", "target", "error", "readout", "postures"}
