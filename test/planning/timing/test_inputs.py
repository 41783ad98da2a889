"""Small files like those that users bring, each with its right result."""

import re

import numpy as np
import pytest
from polylines import distances
from timed_cases import INPUTS, file_case, motion, on

import robot_tracking
from robot_tracking import InputError
from robot_tracking.planning.checked_plan import prepare
from robot_tracking.settings.scenario import load_scenario

PEN = np.loadtxt(INPUTS / "pen.csv", delimiter=",", skiprows=1) / 1000


def report_of(keys):
    return str(prepare(load_scenario(None, keys))[1])


@on("ur10e")
def test_the_check_says_how_far_a_pens_spline_strays(request, arm):
    report = report_of(file_case("pen.csv", arm, request))
    assert re.search(r"strays up to 12\.3 mm .* dips 9\.3\d mm below .* path\.tolerance", report)


@on("ur10e")
def test_with_a_tolerance_the_pen_keeps_to_its_strokes_and_takes_the_corner_moving(request, arm):
    run = motion(file_case("pen.csv", arm, request, path__tolerance=0.001))
    tool = run.tool - run.tool[0] + PEN[0]
    assert distances(tool, PEN).max() < 0.001 and tool[:, 2].min() > 0.2 - 1e-6
    assert tool[-1] == pytest.approx(PEN[-1], abs=1e-6)
    assert run.speeds[np.linalg.norm(tool[1:] - PEN[2], axis=1) < 0.02].min() > 0.01


@on("ur10e")
def test_a_set_speed_is_held_between_short_ramps(request, arm):
    run = motion(file_case("line.csv", arm, request, path__speed=0.02))
    assert np.mean(np.abs(run.speeds / 0.02 - 1) < 0.02) > 0.97
    assert run.speeds.max() < 0.0204 and "slows" not in str(run.report)


@on("ur10e")
@pytest.mark.parametrize(("file", "length"), [("seam.csv", 0.2), ("ell.gcode", 0.1)])
def test_a_files_own_speed_is_held(request, arm, file, length):
    run = motion(file_case(file, arm, request, hardware__command="position"))
    assert np.mean(np.abs(run.speeds / 0.01 - 1) < 0.02) > 0.96
    assert run.speeds.sum() * 1e-3 == pytest.approx(length, abs=2e-4)


@on("fr3")
def test_a_noisy_file_is_flagged_and_with_a_tolerance_followed_gently(request, arm):
    keys = file_case("noisy.csv", arm, request, hardware__command="trajectory")
    assert re.search(r"Warning: \w+ needs [\d.]+ rad/s².*path\.tolerance", report_of(keys))
    run = motion(keys | {"path.tolerance": 0.0005})
    assert run.plan.path.period == 4 and "Warning" not in str(run.report)
    assert np.abs(run.rate(2)).max() < 1


@pytest.mark.exhaustive
@on("fr3")
def test_with_a_limit_the_noisy_file_is_refused_and_a_tolerance_suggested(request, arm):
    keys = file_case("noisy.csv", arm, request, hardware__command="trajectory")
    with pytest.raises(InputError, match=r"(?s)rad/s².*its limit is 10.*Try path\.tolerance:="):
        robot_tracking.check(None, keys | {"robot.acceleration_limits": 10})


@on("fr3")
def test_a_limits_file_binds_the_chosen_period(request, tmp_path, arm):
    limits = (INPUTS / "joint_limits.yaml").read_text()
    (tmp_path / "limits.yaml").write_text(limits if arm == "fr3" else limits.replace("fr3_", ""))
    keys = file_case("corner.csv", arm, request, path__stop=True)
    run = motion(keys | {"robot.limits_file": str(tmp_path / "limits.yaml")})
    assert 0.3 < np.abs(run.rate(2)).max() < 1


@on("fr3")
def test_a_path_that_is_too_fast_is_refused_with_a_period_that_passes(request, arm):
    keys = file_case("too_fast.csv", arm, request)
    if arm == "arm7":
        keys |= {"robot.start": None, "path.center": None, "path.orientation": [3.14159265, 0, 0]}
    with pytest.raises(InputError, match=r"followed: \w+ needs [\d.]+ rad/s at") as error:
        robot_tracking.check(None, keys)
    period = float(re.search(r"Try path\.period:=([\d.]+),", str(error.value))[1])
    assert robot_tracking.check(None, keys | {"path.period": period})["path.period"] == period
