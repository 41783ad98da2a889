"""A set speed, a file's feeds and dwells, and slowing down near a singularity."""

import re

import numpy as np
import pytest
from cases import BENT, bundled_robot, dotted, trace
from scipy.spatial.transform import Rotation
from timed_cases import file_case, motion, written

import robot_tracking
from robot_tracking import InputError
from robot_tracking.inverse.inverter import nearest_root
from robot_tracking.model.task import AXES, Task

SERVO = dotted(hardware__command="position")
PROGRAM = "G21 G90\nG1 X0 Y0 Z0 F1200\nG1 X20\nG1 X60 F3000\nG4 P0.75\nG1 Y30\nG0 Y130\n"


def program(folder, **keys):
    (folder / "a.gcode").write_text(PROGRAM)
    return motion(file_case(folder / "a.gcode", **keys) | SERVO)


def test_a_speed_is_held_all_round_a_closed_shape():
    keys = (
        dotted(robot__start=BENT, path__size=0.2, path__plane="yz", path__speed=0.2, laps=2) | SERVO
    )
    run = motion(keys, "figure_eight")
    first, *_, last = np.rint(run.plan.path.lap_starts * 1000).astype(int)
    assert run.speeds[first:last] == pytest.approx(0.2, rel=0.01)


def test_it_slows_only_at_the_corner_and_says_where_and_why():
    keys = dotted(path__speed=0.1, path__tolerance=0.0005, robot__acceleration_limits=4)
    run = motion(file_case("corner.csv") | SERVO | keys)
    said = re.search(
        r"to (\d+)% for joint\d's acceleration limit, from (\S+) to (\S+) s", str(run.report)
    )
    least, start, end = map(float, said.groups())
    times, held = run.times[1:], np.abs(run.speeds / 0.1 - 1) < 0.02
    slow = times[~held & (times > 0.15) & (times < times[-1] - 0.15)]
    assert (slow[0], slow[-1]) == pytest.approx((start, end), abs=0.02) and end - start < 0.25
    during = (times >= start) & (times <= end)
    assert 1000 * run.speeds[during].min() == pytest.approx(least, abs=1.5)
    assert 3.8 < np.abs(run.rate(2))[during[1:]].max() < 4


def test_a_ramp_takes_the_time_that_is_given():
    run = motion(file_case("line.csv", path__speed=0.1, path__ramp=0.6) | SERVO)
    assert run.times[1:][run.speeds > 0.098][0] == pytest.approx(0.6, abs=0.05)


def test_feeds_dwells_and_rapid_moves_are_followed(tmp_path):
    run = program(tmp_path)
    tool = 1000 * (run.tool - run.tool[0])
    for place, speed in (((10, 0), 0.02), ((40, 0), 0.05), ((60, 15), 0.05), ((60, 80), 0.25)):
        nearest = np.linalg.norm(tool[:, :2] - place, axis=1).argmin()
        assert run.speeds[nearest] == pytest.approx(speed, rel=0.02)
    assert run.speeds[tool[1:, 0] < 19.9].max() < 0.0204
    at_dwell = np.linalg.norm(tool - [60, 0, 0], axis=1) < 1e-4
    assert at_dwell.sum() * 1e-3 == pytest.approx(0.75, abs=0.02)


def test_a_period_scales_the_feeds_and_leaves_the_dwells(tmp_path):
    run = program(tmp_path, path__period=6)
    tool = 1000 * (run.tool - run.tool[0])
    slow, quick = (run.speeds[np.abs(tool[:, 0] - x).argmin()] for x in (10, 40))
    assert run.plan.path.period == 6 and quick / slow == pytest.approx(2.5, rel=0.02)
    assert np.sum(np.linalg.norm(tool - [60, 0, 0], axis=1) < 1e-4) == pytest.approx(750, abs=25)
    assert "path.period sets the pace, and not the file's speeds" in str(run.report)
    with pytest.raises(InputError, match=r"dwells alone take 0\.75 s"):
        program(tmp_path, path__period=0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (dotted(path__speed=0.1, path__period=3), "path.period:=null"),
        (dotted(path__speed="fast"), "Did you mean 'fastest'"),
        (dotted(path__speed=1e-6), "a lap would take .* Give a higher speed"),
        (dotted(path__timing="{}"), "not a timing that a run has stored"),
    ],
)
def test_a_timing_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        robot_tracking.check(None, file_case("line.csv") | keys)


def past_the_wrist(folder, miss):
    """A line on which arm6 would straighten its wrist, moved aside by `miss`."""
    robot = bundled_robot("arm6")
    middle, rotation = robot.tool_pose(np.array([0, 0.4, 1.1, 0, 0, 0]))
    ends = middle + np.array([[0, miss, 0.1], [0, miss, -0.1]])
    rows = np.c_[ends, [Rotation.from_matrix(rotation).as_quat()] * 2]
    task, guess = Task(robot, AXES), np.array([0, 0.4, 0.9, 0, 0.2, 0])
    first = task.target_at(guess)._replace(position=ends[0], rotation=rotation)
    keys = dotted(path__shape="file", path__file=str(written(folder, rows, "x,y,z,qx,qy,qz,qw")))
    return keys | dotted(robot__urdf="arm6", robot__start=nearest_root(task, guess, first)[0])


@pytest.mark.parametrize(("miss", "period"), [(0.005, 3), (0.0005, 3), (0.002, None)])
def test_near_a_singularity_it_slows_down_there_and_nowhere_else(tmp_path, miss, period):
    run = motion(past_the_wrist(tmp_path, miss) | dotted(path__period=period))
    assert "Near a singularity the tool slows down" in str(run.report)
    assert np.all(np.abs(run.rate(1)) < run.plan.robot.limits.velocity)
    assert np.ptp(run.q[:, 3]) > 2.5 and run.plan.path.period < 5
    if period:  # An open lap cruises at 1.25 times its mean speed.
        heights = np.abs(run.tool[1:, 2] - run.tool[:, 2].mean())
        cruising = run.speeds[(heights > 0.04) & (heights < 0.07)]
        assert cruising == pytest.approx(1.25 * 0.2 / 3, rel=0.01)


def test_the_arm_tracks_the_slowed_path_under_torque(tmp_path):
    assert trace(None, past_the_wrist(tmp_path, 0.002) | dotted(path__period=3)).worst_error < 1e-4


def test_a_path_that_is_too_fast_elsewhere_too_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"(?s)rad/s at.*Try .*path\.period:="):
        robot_tracking.check(None, past_the_wrist(tmp_path, 0.01) | dotted(path__period=0.1))
