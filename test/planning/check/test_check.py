"""The chosen defaults, and the check that runs before anything moves."""

import re

import numpy as np
import pytest
from cases import BENT, dotted, fr3_case, trace

import robot_tracking
from robot_tracking import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning.check.check import check_plan
from robot_tracking.planning.checked_plan import prepare, resolve
from robot_tracking.settings.scenario import load_scenario, parse_overrides

PLANAR = """<robot name="planar"><link name="l0"/>{}<link name="tool"/>
<joint name="end" type="fixed"><parent link="l3"/><child link="tool"/>
<origin xyz="0.3 0 0"/></joint></robot>"""
HINGE = """<link name="l{0}"/><joint name="j{0}" type="revolute"><parent link="l{1}"/>
<child link="l{0}"/><origin xyz="{2} 0 0"/><axis xyz="0 0 1"/>
<limit lower="{3}" upper="{4}" velocity="3" effort="0"/></joint>"""


def refusal(keys, scenario="circle"):
    with pytest.raises(InputError) as error:
        robot_tracking.check(scenario, keys)
    return str(error.value)


def test_the_defaults_are_the_same_every_time_and_resolve_to_themselves(tmp_path):
    first, second = (resolve(load_scenario("figure_eight")).settings for _ in range(2))
    (tmp_path / "saved.yaml").write_text(first.to_yaml())
    again = resolve(load_scenario(tmp_path / "saved.yaml")).settings
    assert first == second == again
    chosen = ("robot.start", "path.size", "path.period", "path.center", "ik.rows")
    assert all(first.by_name()[key] is not None for key in (*chosen, "controller.bandwidth"))


def arm7_case(**changes):
    keys = dotted(robot__start=BENT, path__size=0.2, path__period=2, path__plane="xy", laps=2)
    return keys | dotted(**changes)


def case_of(arm, request, **changes):
    if arm == "arm7":
        return arm7_case(**changes)
    return fr3_case(request.getfixturevalue("test_data"), **changes)


def on_fr3(*values):
    return pytest.param("fr3", *values, marks=pytest.mark.exhaustive)


each_arm = pytest.mark.parametrize("arm", ["arm7", on_fr3()])


@pytest.mark.parametrize(
    ("arm", "changes", "finding"),
    [
        (
            "arm7",
            dict(path__period=0.4),
            r"joint\d needs [\d.]+ rad/s at \d\.\d\d s, and its limit",
        ),
        ("arm7", dict(robot__acceleration_limits=2), r"needs [\d.]+ rad/s² at .* its limit is 2\b"),
        ("arm7", dict(robot__jerk_limits=5), r"needs [\d.]+ rad/s³ at .* its limit is 5\b"),
        ("arm7", dict(path__size=1.5), r"leaves the arm's reach at \d\.\d\d s"),
        ("arm7", dict(robot__effort_limits=26), r"joint2 needs [\d.]+ N·m at \d\.\d\d s"),
        ("arm7", dict(ik__rows=[[0, 0, 0, 1, 0, 0, 0]]), "algorithmic singularity"),
        on_fr3(
            dict(path__period=1),
            r"fr3_joint2 needs 2\.9\d* rad/s at \d\.\d\d s, and its limit is 2\.62",
        ),
        on_fr3(dict(path__size=1.0), r"leaves the arm's reach at \d\.\d\d s, with fr3_joint\d"),
        on_fr3(dict(robot__effort_limits=35), r"fr3_joint2 needs 40\.\d N·m at \d\.\d\d s"),
        on_fr3(
            dict(robot__start=[0, -0.8, 0, -2.4, 0, 1.6, 2.9], ik__rows=[[0, 0, 1, 0, 0, 0, 0]]),
            r"fr3_joint\d goes [\d.]+ rad past its limit",
        ),
        on_fr3(dict(ik__rows=[[0, 1, 0, 0, 0, 0, 0]]), "algorithmic singularity"),
        on_fr3(
            dict(ik__inverse="pseudoinverse", laps=10),
            r"fr3_joint\d needs [\d.]+ rad/s at [6-9]\.\d\d s",
        ),
    ],
    ids=str,
)
def test_a_failure_is_named_and_each_suggestion_passes(request, arm, changes, finding):
    keys = case_of(arm, request, **changes)
    text = refusal(keys)
    suggestions = re.findall(r"\S+:=[^\s]+?(?=,? )", text.splitlines()[-1])
    assert re.search(finding, text), text
    assert suggestions, text
    for suggestion in suggestions:
        robot_tracking.check("circle", {**keys, **parse_overrides([suggestion])})


@each_arm
def test_the_reported_speed_and_torque_are_those_that_the_run_then_has(request, arm):
    limits = dotted(robot__acceleration_limits=20)
    run = trace("circle", case_of(arm, request, laps=1) | limits)
    margins = {margin.kind: margin for margin in check_plan(run.plan).margins}
    limits = run.plan.robot.limits
    for kind, used in (
        ("speed", run.v / limits.velocity),
        ("acceleration", np.diff(run.v, axis=0) / np.diff(run.times)[:, None] / 20),
        ("effort", run.commands / limits.effort),
    ):
        assert margins[kind].slack == pytest.approx(1 - np.abs(used).max(), abs=0.01)
    assert "closes (Lie bracket test: repeatable)" in margins["closure"].finding


@pytest.mark.parametrize(("arm", "drift"), [("arm7", r"0\.0*[1-9]"), on_fr3(r"0\.3")])
def test_a_pseudoinverse_that_passes_is_reported_not_to_close(request, arm, drift):
    keys = case_of(arm, request, ik__inverse="pseudoinverse")
    report = prepare(load_scenario("circle", keys))[1]
    assert re.search(rf"does not close: it drifts {drift}.* not repeatable", str(report))


def test_a_posture_is_found_that_keeps_a_lap_inside_tight_limits(tmp_path):
    ranges = [(-2, 2), (0.75, 0.85), (-2.8, 2.8)]
    hinges = [HINGE.format(n + 1, n, 0.4 * bool(n), *ends) for n, ends in enumerate(ranges)]
    (tmp_path / "planar.urdf").write_text(PLANAR.format("".join(hinges)))
    keys = dotted(robot__urdf=str(tmp_path / "planar.urdf"), robot__tool="tool", laps=1)
    keys |= dotted(robot__start=[0, 0.8, 1.2], path__size=0.15, path__period=6)
    optimal = resolve(load_scenario("circle", keys), thorough=False)
    assert "j2 goes" in check_plan(optimal).failures[0].finding
    run = trace("circle", keys)
    assert run.worst_error < 1e-6
    assert np.abs(run.q[:, 1] - 0.8).max() < 0.05


def test_a_path_through_the_arms_own_body_is_refused(tmp_path):
    block = (
        '<collision><origin xyz="{} {} {}"/><geometry><box size=".1 .1 .1"/></geometry></collision>'
    )
    free = robot_tracking.check("circle", dotted(robot__start=BENT, path__size=0.2))
    far_side = np.subtract(free["path.center"], [0.1, 0, 0])
    text = bundled_arms()["arm7"].read_text()
    blocked = text.replace(
        '<link name="base_link">', '<link name="base_link">' + block.format(*far_side)
    )
    (tmp_path / "blocked.urdf").write_text(blocked)
    keys = dotted(robot__urdf=str(tmp_path / "blocked.urdf"), robot__tool="tool0")
    assert re.search(
        r"base_link hits \w+ at \d\.\d\d s|\w+ hits base_link at",
        refusal({**keys, "robot.start": BENT, "path.size": 0.2}),
    )
    assert "ok    self-collision" in str(prepare(load_scenario("circle", keys))[1])


@pytest.mark.parametrize("arm", ["arm7", pytest.param("iiwa14", marks=pytest.mark.exhaustive)])
def test_what_could_not_be_checked_is_said(request, tmp_path, arm):
    if arm == "arm7":
        bare = re.sub(r"(?s)<(inertial|collision)\b.*?</\1>", "", bundled_arms()[arm].read_text())
        urdf = str(tmp_path / "bare.urdf")
        (tmp_path / "bare.urdf").write_text(bare)
    else:
        urdf = str(request.getfixturevalue("test_data") / "robots/iiwa14/iiwa14.urdf")
    plan, report = prepare(load_scenario("circle", dotted(robot__urdf=urdf, robot__tool="tool0")))
    assert "Self-collision was not checked" in str(report)
    assert "lacks inertials" in str(report) and "ideal position servo" in str(report)
    assert plan.command == "position" and plan.dynamics is None
    keys = dotted(robot__urdf=urdf, robot__tool="tool0", hardware__command="effort")
    assert "needs masses" in refusal(keys)


def test_the_chosen_gains_fall_with_the_rate_the_delay_and_the_encoders():
    fixed = dotted(robot__start=BENT, path__size=0.1, path__period=4)
    changes = [{}, {"controller.rate": 50}, {"plant.delay": 0.02}, {"plant.encoder_counts": 4096}]
    first, *others = (resolve(load_scenario("circle", fixed | keys)) for keys in changes)
    assert first.settings.controller.bandwidth == 40
    assert all(2 < plan.settings.controller.bandwidth < 20 for plan in others)


def test_the_chosen_period_respects_weak_and_slow_motors():
    for keys in ({"robot.velocity_limits": 0.2}, {"robot.effort_limits": [3, 40, 20, 20, 3, 3, 1]}):
        run = trace("circle", {**keys, "laps": 1, "robot.start": BENT, "path.size": 0.1})
        limits = run.plan.robot.limits
        assert run.worst_error < 1e-5
        assert np.all(np.abs(run.v) < limits.velocity) and np.all(
            np.abs(run.commands) < limits.effort
        )


def test_waypoints_out_of_reach_get_the_hint_to_shift_them(tmp_path):
    (tmp_path / "far.csv").write_text("x,y,z\n5,0,0\n5.05,0,0\n5,0.05,0\n")
    text = refusal(dotted(path__shape="file", path__file=str(tmp_path / "far.csv")))
    assert "leaves the arm's reach" in text and "path.relative:=true" in text


@pytest.mark.parametrize(
    ("keys", "finding", "remedy"),
    [
        (
            dotted(controller__bandwidth=40, plant__delay=0.02),
            "gains are too high",
            "bandwidth:=null",
        ),
        (
            dotted(robot__start=[0] * 7, path__approach=False),
            "singular at robot.start",
            "robot.start:=null",
        ),
        (dotted(path__center=[5, 0, 0]), "leaves the arm's reach at 0.00 s", "path.center:=null"),
        (
            dotted(
                robot__start=BENT, path__approach=False, path__center=[0.4, 0, 0.3], path__size=0.1
            ),
            "from its reference, and safety.max_error is 0.1",
            "Try safety.max_error:=",
        ),
    ],
)
def test_what_would_fault_at_once_is_refused_beforehand(keys, finding, remedy):
    text = refusal(keys)
    assert finding in text and remedy in text


def test_what_a_file_has_and_the_task_leaves_out_is_said(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z,roll,pitch,yaw\n1,0,0,0,0,0\n1.2,0.1,0.3,0,0,1\n")
    keys = dotted(robot__urdf="ppr", path__shape="file", path__file=str(tmp_path / "a.csv"))
    report = str(prepare(load_scenario(None, keys))[1])
    assert "moves along z, which task.axes leaves out" in report
    assert "orientations are not followed" in report


@pytest.mark.parametrize("delay", [0.0, 0.004])
def test_the_two_loop_laws_gains_are_refused_just_past_its_crossover_limit(delay):
    keys = arm7_case(controller__law="velocity_free", controller__rate=200, plant__delay=delay)
    # The crossover is at three times the bandwidth, and there the delay may take 0.9 rad.
    edge = 0.9 / (0.5 / 200 + delay) / 3
    robot_tracking.check("circle", keys | dotted(controller__bandwidth=0.99 * edge))
    text = refusal(keys | dotted(controller__bandwidth=1.01 * edge))
    assert "gains are too high" in text and f"and may at {3 * edge:.3g}" in text


def test_a_speed_limit_that_falls_near_the_end_of_a_range_is_held_to():
    keys = arm7_case(path__period=1.5)
    run = trace("circle", keys | dotted(laps=1, hardware__command="position"))
    # Towards an end at 2.2 rad, the fourth joint may move at √(2 · 0.5 · distance).
    excess = (run.v[:, 3] / np.sqrt(2.2 - run.q[:, 3])).max()
    taper = [[1e3, 0, -9, 9]] * 7
    taper[3] = [0.5, 0, -9, 2.2]
    plan = resolve(
        load_scenario("circle", keys | dotted(robot__velocity_taper=taper)), thorough=False
    )
    (failure,) = check_plan(plan).failures
    assert excess > 1.1 and failure.slack == pytest.approx(1 - excess, abs=0.02)
    assert re.match("joint4 needs .* so near the end of its range", failure.finding)


def test_the_franka_scenario_never_runs_a_circle_that_the_robot_would_abort(test_data):
    keys = fr3_case(test_data, path__size=0.23, path__period=1.2, path__phase=0)
    even = check_plan(resolve(load_scenario("franka", keys), thorough=False))
    found = re.search(r"FAIL .* fr3_joint2 needs (\S+) rad/s .* range is (\S+)", str(even))
    assert float(found[1]) - float(found[2]) == pytest.approx(0.39, abs=0.02)
    plan, motion = prepare(load_scenario("franka", keys))[0], robot_tracking.plan("franka", keys)
    lowest, highest = plan.robot.limits.velocity_range(motion.position)
    assert np.all((lowest <= motion.velocity) & (motion.velocity <= highest))
