import json
import shlex
import signal
from pathlib import Path

import pytest
from bag_errors import read_bag
from processes import Process, Run, wait_for

from robot_tracking.cli import main

QUICK = ["laps:=1", "path.size:=0.1", "path.period:=1.5"]
TOPICS = [
    "/joint_states",
    "/clock",
    "/tf",
    "/tf_static",
    "/robot_description",
    "/diagnostics",
    "/simulator/commands",
    "/tracking/reference",
    "/tracking/desired_pose",
    "/tracking/joint_reference",
    "/tracking/scenario",
]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_a_run_leaves_its_files_and_its_scenario_repeats_it(capsys):
    assert main(["run", "circle", QUICK[0], "--out", "first", *QUICK[1:]]) == 0
    printed = capsys.readouterr().out
    assert "lap 1/1" in printed and "Position error" in printed
    assert printed.endswith(f"Report: {Path('first/report.html').absolute()}\n")
    assert set(TOPICS) <= set(read_bag(Path("first")))
    assert main(["run", "first/scenario.yaml", "--out", "second"]) == 0
    assert main(["analyze", "first/bag", "--out", "third"]) == 0
    for key in ("lap_starts", "position_error", "joint_drift", "joint_path_length"):
        assert summary("first")[key] == summary("second")[key] == summary("third")[key]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("circel", "Did you mean 'circle'?"),
        ("circle path.sise:=1", "Did you mean 'path.size'?"),
        ("circle path.size=1", "path.size:=1"),
        ("circle path:=1", "path is a group of keys"),
        ("circle laps:=many", "laps: 'many' is not a whole number"),
        ("circle laps:=true", "laps: true is not a whole number"),
        ("circle path.period:=.nan", "path.period: nan is not finite"),
        ("circle path.size:=-1", "path.size: -1 is out of range"),
        ("circle path.shape:=oval", "Choose from: figure_eight, circle, square"),
        ("circle robot.urdf:=absent.urdf", "absent.urdf"),
        ("circle robot.urdf:=broken.urdf robot.tool:=a", "line 1"),
        ("circle robot.tool:=tol0", "Did you mean 'tool0'?"),
        ("circle robot.start:=[0,0]", "Give 7, one for each joint"),
        ("circle robot.start:=[0,9,0,1,0,1,0]", "joint2 is at 9 rad, outside its limits"),
        ("circle robot.start:=[0,0,0,0,0,0,0] hardware.travel:=false", "can't be followed"),
        ("circle task.axes:=[x,w]", "task.axes: 'w' is not a choice"),
        ("circle robot.urdf:=two_link task.axes:=[x,y]", "can't move 'tool0' along [x, y]"),
        ("circle ik.rows:=[[1,0]]", "Give 1 of 7 numbers"),
        ("circle path.shape:=file", "Add path.file"),
        ("circle path.shape:=external", "Add --ros"),
        ("circle plant.engine:=direct_drive", "two revolute joints"),
        ("circle controller.approximation:=identity", "controller.error:=cross"),
    ],
)
def test_bad_input_is_refused_with_the_place_and_the_way_out(arguments, message, capsys):
    Path("broken.urdf").write_text("<robot><link></robot>")
    assert main(["run", *arguments.split(), "--out", "run"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("run").exists()


def test_an_earlier_run_is_never_overwritten(capsys):
    Path("run").mkdir()
    Path("run/summary.json").write_text("precious")
    for command in ("run circle", "run circle --ros", "compare circle --vary laps=1,2"):
        assert main([*command.split(), "--out", "run"]) == 2
        assert "never overwritten" in capsys.readouterr().err
    assert [file.read_text() for file in Path("run").iterdir()] == ["precious"]


def test_a_fault_gives_status_3_and_keeps_the_record():
    keys = ["plant.payload:=3", "safety.max_error:=0.002"]
    assert main(["run", "circle", *QUICK, *keys, "--out", "run"]) == 3
    assert summary("run")["status"] == "stopped"
    assert "safety.max_error" in summary("run")["reason"]
    statuses = [entry for array in read_bag(Path("run"))["/diagnostics"] for entry in array.status]
    assert any(entry.level == 2 and "safety.max_error" in entry.message for entry in statuses)


def test_ctrl_c_ends_a_one_process_run_with_a_readable_bag(tmp_path):
    with Run(["circle", "laps:=5000"], tmp_path) as run:
        run.wait_for_output("lap 1/5000")
        run.popen.send_signal(signal.SIGINT)
        assert run.wait() == 3
    assert run.summary["reason"] == "interrupted by the user"
    assert abs(read_bag(run.out)["/joint_states"][-1].velocity).max() < 0.02


def test_compare_has_a_row_for_each_variant_whatever_became_of_it(tmp_path):
    arguments = ["compare", "circle", *QUICK, "plant.payload:=1", "--out", "all"]
    arguments += ["--vary", "robot.effort_limits=[99,99,99,99,99,99,99],1"]
    with Process(["-m", "robot_tracking", *arguments], tmp_path / "log", 0) as process:
        assert process.wait() == 0
    rows = process.output.splitlines()
    assert any(row.startswith("[99,99,") and "completed" in row for row in rows)
    assert any(row.startswith("1 ") and "its limit is 1" in row for row in rows)
    wait_for(Path("all/report.html").is_file, "the report")


def test_list_and_check_move_nothing_and_write_nothing(capsys):
    assert main(["list"]) == main(["check", "getz_marsden"]) == 0
    printed = capsys.readouterr().out
    assert "roberts_maciejewski" in printed and "arm7" in printed and "can be followed" in printed
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", ["run", "check", "compare", "analyze", "identify"])
def test_help_has_examples(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    example = capsys.readouterr().out.partition("examples:\n")[2].splitlines()[0]
    assert shlex.split(example)[:2] == ["robot-tracking", command]
