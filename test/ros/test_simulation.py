"""Whole simulations through the real node processes."""

import os
import signal
from contextlib import closing

import numpy as np
import pytest
from bag_errors import read_bag, recomputed, stamp_ns
from cases import as_arguments, dotted, fr3_case
from hardware_bench import Bystander
from processes import Run, is_alive, wait_for

import robot_tracking
from robot_tracking.io.bags.bag_reader import read_messages

NODES = {"trajectory", "ik", "controller", "monitor", "simulator", "recorder"}
QUICK = dotted(laps=1, path__size=0.1, path__period=1.5, controller__rate=500)
slow = pytest.mark.exhaustive


@pytest.fixture(autouse=True)
def with_rclpy(require):
    require("rclpy")


def both_ways(scenario, keys, folder):
    alone = robot_tracking.run(scenario, keys, out=folder / "alone")
    with Run([scenario, *as_arguments(keys), "--ros"], folder) as run:
        assert run.wait(240) == 0, run.output
    assert set(run.pids) == NODES and not any(map(is_alive, run.pids.values()))
    assert run.summary["lap_starts"] == alone["lap_starts"]
    for key in ("position_error", "orientation_error", "joint_drift", "joint_path_length"):
        assert run.summary[key] == pytest.approx(alone[key], rel=1e-3, abs=2e-9)
    return run


@pytest.mark.parametrize("arm", ["arm7", pytest.param("fr3", marks=slow)])
def test_the_nodes_give_the_one_process_figures(arm, tmp_path, request):
    keys, tool = dotted(laps=2, path__size=0.1, path__period=1.0), "tool0"
    if arm == "fr3":
        keys, tool = fr3_case(request.getfixturevalue("test_data")), "fr3_hand_tcp"
    run = both_ways("circle", keys, tmp_path)
    messages = read_bag(run.out)
    error, drifts = recomputed(messages, tool, run.summary["lap_starts"])
    assert error < 1e-5 and drifts.max() < 1e-6
    assert set(messages) == set(read_bag(tmp_path / "alone"))
    assert set(np.diff([stamp_ns(state) for state in messages["/joint_states"]])) == {1_000_000}
    states, commands = (
        [message.time_ns for message in read_messages(run.out, [topic])]
        for topic in ("joint_states", "simulator/commands")
    )
    assert commands[: len(states) - 1] == states[:-1]  # Each is there, and follows its state.
    assert "lap 1/2" in run.output and "lap 2/2" in run.output
    assert str(run.out / "report.html") in run.output


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        (
            "square",
            {**QUICK, "path.period": 2, "hardware.command": "trajectory", "namespace": "a/b"},
        ),
        pytest.param("moreno_valenzuela", dotted(laps=1, plant__delay=0.002), marks=slow),
        pytest.param("circle", {**QUICK, "hardware.command": "position"}, marks=slow),
        pytest.param("circle", {**QUICK, "hardware.command": "velocity"}, marks=slow),
        pytest.param("circle", {**QUICK, "ik.inverse": "pseudoinverse"}, marks=slow),
        pytest.param("circle", {**QUICK, "plant.engine": "mujoco"}, marks=slow),
        pytest.param("figure_eight", {}, marks=slow),
        pytest.param("circle", {}, marks=slow),
        pytest.param("square", {}, marks=slow),
        pytest.param("gilbert_ha", dotted(controller__continuous=False), marks=slow),
        pytest.param("roberts_maciejewski", dotted(laps=1, ik__inverse="ppr_optimal"), marks=slow),
    ],
    ids=str,
)
def test_other_scenarios_agree_both_ways_too(scenario, keys, tmp_path):
    both_ways(scenario, keys, tmp_path)


@slow
def test_a_continuous_scenario_is_sampled_through_the_nodes_and_says_so(tmp_path):
    sampled = dotted(laps=1, controller__continuous=False)
    alone = robot_tracking.run("getz_marsden", sampled, out=tmp_path / "alone")
    with Run(["getz_marsden", "laps:=1", "--ros"], tmp_path) as run:
        assert run.wait(240) == 0, run.output
    assert "Sampling at 1000 Hz" in run.output
    assert run.summary["position_error"] == pytest.approx(alone["position_error"], rel=1e-5)


@pytest.mark.parametrize(
    "victim",
    [
        None,
        "controller",
        "recorder",
        *(pytest.param(name, marks=slow) for name in ("ik", "trajectory", "simulator", "monitor")),
    ],
)
def test_ctrl_c_or_a_death_ends_every_process_and_leaves_a_readable_bag(victim, tmp_path):
    with Run(["circle", *as_arguments({**QUICK, "laps": 200}), "--ros"], tmp_path) as run:
        run.wait_for_output("lap 1/200  error", 120)
        if victim is None:
            run.popen.send_signal(signal.SIGINT)
        else:
            os.kill(run.pids[victim], signal.SIGKILL)
        assert run.wait() == 3
        assert not any(map(is_alive, run.pids.values()))
    assert run.summary["status"] == "stopped" and "Traceback" not in run.output
    assert (f"the {victim} node died" if victim else "interrupted") in run.summary["reason"]
    assert len(read_bag(run.out)["/joint_states"]) > 500


@slow
def test_a_simulation_whose_recorder_froze_is_not_called_completed(tmp_path):
    with Run(["circle", *as_arguments({**QUICK, "laps": 2}), "--ros"], tmp_path) as run:
        run.wait_for_output("[controller] tracking", 120)
        os.kill(run.pids["recorder"], signal.SIGSTOP)
        assert run.wait(240) == 3
    assert run.summary["reason"] == "the recorder was stuck, and was killed"
    assert "figures are missing" in run.summary["verdict"] and run.summary["verdict"] in run.output


def test_ctrl_c_while_the_nodes_start_ends_them_without_a_traceback(tmp_path):
    with Run(["circle", *as_arguments(QUICK), "--ros"], tmp_path) as run:
        run.wait_for_output("started trajectory")
        run.popen.send_signal(signal.SIGINT)
        assert run.wait() == 3
        assert not any(map(is_alive, run.pids.values()))
    assert "Traceback" not in run.output


@slow
def test_the_nodes_end_by_themselves_when_their_launcher_is_killed(tmp_path):
    with Run(["circle", *as_arguments({**QUICK, "laps": 200}), "--ros"], tmp_path) as run:
        run.wait_for_output("lap 1/200  error", 120)
        run.popen.kill()
        wait_for(lambda: not any(map(is_alive, run.pids.values())), "the nodes' end")
    assert read_bag(run.out)["/joint_states"]


def test_a_live_simulation_that_cannot_keep_real_time_says_so(tmp_path):
    keys = dotted(path__shape="external", controller__rate=20000)
    with Run(["circle", *as_arguments(keys), "--ros"], tmp_path) as run:
        run.wait_for_output("give a controller.rate below that", 120)
        run.popen.send_signal(signal.SIGINT)
        run.wait()


def test_a_simulation_that_is_paused_and_slowed_keeps_to_its_path_and_is_measured_on_it(tmp_path):
    def until(**wanted):
        wait_for(lambda: user.listen() or wanted.items() <= user.status.items(), str(wanted))

    arguments = ["circle", *as_arguments({**QUICK, "laps": 4}), "--ros"]
    with Run(arguments, tmp_path) as run, closing(Bystander(run.domain, "/")) as user:
        until(phase="tracking")
        assert user.call("pause").success
        until(state="paused", rate=0)
        wait_for(lambda: user.override(0.5) or user.listen() or user.status["override"] < 1, "0.5")
        assert user.call("resume").success
        until(rate=0.5)
        user.override(1.0)
        assert run.wait() == 0, run.output
    assert len(run.summary["lap_starts"]) == 5 and run.summary["position_error"]["max"] < 5e-5
