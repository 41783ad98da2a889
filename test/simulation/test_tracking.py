"""How well the one-process run tracks, judged by the tests' own kinematics."""

import csv

import numpy as np
import pytest
from bag_errors import read_bag, recomputed
from cases import dotted, random_chain, trace
from imperfect_arms import vendors_arm

import robot_tracking
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.simulation.one_process import Simulation

SHAPES = ["figure_eight", "circle", "square"]
VENDORS = [
    "fr3",
    "ur10",
    "ur10e",
    "iiwa14",
    "kinova_gen3",
    "xarm7",
    "abb_irb6640",
    "abb_irb5400",
    "so101",
    "kuka_kr10_rail",
    "openarm_dual",
    "px100",
    "scara",
]


def vendor_keys(test_data):
    with (test_data / "robots/index.tsv").open() as file:
        names = [row["name"] for row in csv.DictReader(file, delimiter="\t")]
    return {name: vendors_arm(test_data, name) for name in names}


def assert_within_limits(run):
    limits = run.plan.robot.limits
    assert np.all((limits.lower <= run.q) & (run.q <= limits.upper))
    assert np.all(np.abs(run.v) <= limits.velocity)
    if run.plan.command == "effort":
        assert np.all(np.abs(run.commands) < limits.effort)


def test_the_fr3_case_tracks_and_its_summary_agrees_with_its_bag(case, tmp_path):
    summary = robot_tracking.run("circle", case | {"laps": 3}, out=tmp_path)
    error, drifts = recomputed(read_bag(tmp_path), case["robot.tool"], summary["lap_starts"])
    assert error <= summary["position_error"]["max"] * 1.001 < 1e-5
    assert error > summary["position_error"]["max"] / 2
    assert drifts == pytest.approx(summary["joint_drift"], abs=1e-12)
    assert len(drifts) == 3 and drifts.max() < 1e-6


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bundled_arm_tracks_each_shape(shape):
    run = trace(shape, {"laps": 2})
    assert run.worst_error < 1e-5
    assert run.drifts.max() < 1e-6
    assert np.abs(run.v[[0, -1]]).max() < 1e-3


def test_the_ur10e_tracks_a_circle(test_data):
    run = trace("circle", {**vendor_keys(test_data)["ur10e"], "laps": 2})
    assert run.worst_error < 1e-5
    assert run.drifts.max() < 1e-6


def test_the_list_of_vendor_arms_here_is_complete(test_data):
    assert set(VENDORS) == set(vendor_keys(test_data))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", VENDORS)
def test_a_vendors_urdf_and_a_tool_frame_are_enough(test_data, name, shape):
    run = trace(shape, {**vendor_keys(test_data)[name], "laps": 1})
    extent = np.ptp(run.tool[0], axis=0).max()
    assert run.worst_error < 1e-4
    assert run.drifts.max() < 1e-4
    assert (
        extent
        > 0.08 * np.linalg.norm(run.tool[0] - run.plan.robot.skeleton(run.q[0])[2], axis=1).max()
    )
    assert_within_limits(run)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_chain_with_any_number_of_spare_joints_tracks(seed, tmp_path):
    file = tmp_path / "chain.urdf"
    file.write_text(random_chain(seed, (3, 4, 6, 8, 9, 12)[seed], mimic=seed % 2, friction=0.3))
    run = trace("circle", dotted(robot__urdf=str(file), robot__tool="tool", laps=1))
    assert run.worst_error < 1e-4
    assert run.drifts.max() < 1e-4
    assert_within_limits(run)


@pytest.mark.parametrize(
    "keys",
    [
        dotted(robot__gravity=[0, 0, 9.81]),
        dotted(robot__gravity=[9.81, 0, 0], path__plane="yz"),
        dotted(task__axes="x y z rx ry", controller__error="log"),
        dotted(task__axes="x y z rz", path__turn=[0, 0, 0.3], controller__law="velocity_free"),
        dotted(ik__inverse="pseudoinverse", controller__error="cross"),
        dotted(ik__inverse="pseudoinverse", controller__law="velocity_free"),
        dotted(hardware__gravity="robot"),
        dotted(hardware__command="velocity"),
        dotted(hardware__command="position", plant__delay=0.004),
        dotted(hardware__command="trajectory", plant__delay=0.004),
        dotted(plant__delay=0.0035),
        dotted(controller__rate=333),
        dotted(controller__law="velocity_free", plant__delay=0.001, path__period=8),
        dotted(plant__encoder_counts=2**17),
    ],
    ids=str,
)
def test_each_way_of_running_tracks(keys):
    assert trace("circle", {"laps": 1, **keys}).worst_error < 1e-4


def test_an_unknown_payload_shows_and_integral_action_cuts_it_tenfold(case):
    case |= dotted(laps=1, plant__payload=1, controller__adapt=False)
    without, integrating = (
        trace("circle", case | dotted(controller__integral=on)) for on in (False, True)
    )
    assert without.worst_error > 2e-3
    assert case["robot.urdf"] == "arm7" or without.worst_error == pytest.approx(3e-3, rel=0.2)
    assert integrating.worst_error < without.worst_error / 10


def test_an_arm_that_starts_away_from_the_path_travels_there_slowly():
    home = robot_tracking.check("circle")
    center = np.add(home["path.center"], [0, 0.1, 0.05]).tolist()
    run = trace("circle", dotted(robot__start=home["robot.start"], path__center=center, laps=1))
    assert run.q[0] == pytest.approx(home["robot.start"])
    assert 0.15 < np.abs(run.v[run.times < 0]).max() <= 0.2501
    assert run.worst_error < 1e-5


@pytest.mark.parametrize(("closed", "stop"), [(True, False), (False, False), (True, True)])
def test_the_tool_passes_through_a_files_waypoints_where_they_are(tmp_path, closed, stop):
    points = np.array([[0.5, -0.1, 0.3], [0.6, 0.0, 0.35], [0.5, 0.15, 0.3], [0.42, 0.0, 0.4]])
    file = tmp_path / "path.csv"
    np.savetxt(file, points, delimiter=",", header="x,y,z", comments="")
    keys = dotted(path__shape="file", path__file=str(file), path__closed=closed, path__stop=stop)
    run = trace("circle", {**keys, "laps": 1})
    nearest = np.linalg.norm(run.tool[0][run.in_laps, None] - points, axis=2).min(axis=0)
    assert run.worst_error < 1e-5
    assert nearest.max() < 5e-4


@pytest.mark.parametrize(
    "keys",
    [{}, dotted(controller__integral=True), dotted(controller__law="velocity_free")],
    ids=str,
)
@pytest.mark.parametrize("arm", ["arm7", "fr3", "ur10e"])
@pytest.mark.parametrize("kick", [0.3, 1.0])
def test_a_bump_that_saturates_the_torque_rate_never_makes_the_arm_run_away(
    request, arm, keys, kick
):
    keys = (
        keys
        | ({} if arm == "arm7" else vendor_keys(request.getfixturevalue("test_data"))[arm])
        | dotted(controller__rate=500, plant__delay=0.002)
    )
    plan = checked_plan(load_scenario("circle", {**keys, "laps": 1, "path.period": 4}))
    simulation, steps = Simulation(plan), []
    for batch in simulation:
        steps.append(batch)
        if len(steps) == 2:
            mechanism = simulation.arm.actuation.mechanism
            mechanism.v = mechanism.v + kick * np.resize([1, -1, -1], plan.robot.size)
    q, v, commands = (
        np.concatenate([getattr(s, name) for s in steps]) for name in ("q", "v", "commands")
    )
    limits, fastest = plan.robot.limits, simulation.controller.supervisor.safety.effort_rate
    assert np.max(np.abs(np.diff(commands, axis=0)) * 500 / fastest) == pytest.approx(1)
    assert np.all((limits.lower < q) & (q < limits.upper))
    assert np.all(np.abs(v) < 1.1 * limits.velocity)
    assert np.abs(v[-1]).max() < 0.05


def test_a_gantry_gets_a_path_that_suits_its_strokes(tmp_path):
    parts = ['<robot name="gantry"><link name="l0"/>']
    for index, (axis, stroke) in enumerate([("1 0 0", 3), ("0 1 0", 2), ("0 0 -1", 0.3)]):
        parts.append(
            f'<link name="l{index + 1}"/><joint name="j{index}" type="prismatic">'
            f'<parent link="l{index}"/><child link="l{index + 1}"/><axis xyz="{axis}"/>'
            f'<limit lower="0" upper="{stroke}" velocity="1" effort="0"/></joint>'
        )
    (tmp_path / "gantry.urdf").write_text("".join(parts) + "</robot>")
    keys = dotted(robot__urdf=str(tmp_path / "gantry.urdf"), robot__tool="l3", laps=1)
    run = trace("circle", keys)
    assert np.ptp(run.q[:, 1]) > 0.9 and run.worst_error < 1e-6
    assert (run.q.max(axis=0) + run.q.min(axis=0)) / 2 == pytest.approx([1.5, 1, 0.15], rel=0.15)


@pytest.mark.parametrize("law", ["computed_torque", "velocity_free"])
@pytest.mark.parametrize(("stall", "kick"), [(50, 0.0), (0, 1.0)])
def test_a_controller_that_misses_two_states_in_three_survives_a_stall_or_a_bump(
    case, law, stall, kick
):
    """It strikes as the FR3's first and third axes are about to line up."""
    plan = checked_plan(
        load_scenario("circle", case | dotted(controller__law=law, plant__lockstep=False))
    )
    simulation = Simulation(plan)
    arm, answer = simulation.arm, simulation.controller.update

    def answer_some(*state):
        if arm.steps == 1500:
            arm.actuation.mechanism.v = arm.actuation.mechanism.v + kick
        return None if arm.steps % 3 or 0 <= arm.steps - 1500 < stall else answer(*state)

    simulation.controller.update = answer_some
    v = np.concatenate([steps.v for steps in simulation])
    assert np.abs(v / plan.robot.limits.velocity).max() < (1.25 if kick else 0.7)
    assert np.abs(v[-1]).max() < 0.2 and (kick or not simulation.controller.reason)
