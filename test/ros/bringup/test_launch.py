"""The launch files under the real `ros2 launch`, wherever that is installed."""

import importlib.util
import json
import os
import re
import signal
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest
import yaml
from made_bags import CircleRun
from onlooker import onlooking

from robot_tracking.io.urdf.bundled import share_directory
from robot_tracking.ros.bringup.launch_link import ament_prefixes
from robot_tracking.settings.scenario import KEYS

# No wheel has these, so they are the one thing that CI may lack.
pytestmark = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ("launch_ros", "ros2launch"))),
    reason="launch_ros and ros2launch are not installed",
)
ROS2 = [sys.executable, "-c", "import sys; from ros2cli.cli import main; sys.exit(main())"]
SHORT = ("scenario:=circle", "robot.urdf:=two_link", "controller.rate:=250", "hardware.wait:=60")
VIEWER = """#!{python}
import json, os, signal, sys, time
signal.signal(signal.SIGINT, signal.SIG_DFL)
with open("draft", "w") as file:
    json.dump({{"pid": os.getpid(), "arguments": sys.argv[1:]}}, file)
os.rename("draft", "{name}.json")
signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
time.sleep(200)
"""


@pytest.fixture
def onlooker(tmp_path):
    with onlooking(tmp_path) as found:
        yield found


@pytest.fixture
def with_viewers(tmp_path):
    """An environment in which both viewers are programs that note their arguments and wait."""
    prefix = tmp_path / "prefix"
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for name in ("rviz2", "robot_state_publisher"):
        (index / name).touch()
        (prefix / "lib" / name).mkdir(parents=True)
        text = VIEWER.format(python=sys.executable, name=name).replace("draft", f"{name}.draft")
        (prefix / "lib" / name / name).write_text(text)
        (prefix / "lib" / name / name).chmod(0o755)
    prefixes = filter(None, [str(prefix), os.environ.get("AMENT_PREFIX_PATH")])
    return {"AMENT_PREFIX_PATH": os.pathsep.join(prefixes), "DISPLAY": "none"}


def launch(onlooker, name, *arguments, environment=None, ros2=ROS2):
    file = share_directory() / "launch" / f"{name}.launch.py"
    usual = [f"namespace:={onlooker.namespace}", f"rviz:={environment is not None}"]
    command = [*ros2, "launch", str(file), *usual, *arguments]
    return onlooker.start(command, {"PYTHONUNBUFFERED": "1", **(environment or {})})


def pids(log):
    return {
        n: int(p) for n, p in re.findall(r"\[(\w+)-\d+\]: process started with pid .(\d+)", log)
    }


def viewer(onlooker, folder, name):
    onlooker.wait((folder / f"{name}.json").exists)
    return json.loads((folder / f"{name}.json").read_text())


def ended(onlooker, process):
    """The exit status and the output, once no process is left."""
    status, log = onlooker.exit_status(process), onlooker.log(process)
    assert "Traceback" not in log, log
    assert not [name for name, pid in pids(log).items() if Path(f"/proc/{pid}").exists()]
    return status, log


def test_a_run_completes_though_rviz_is_closed(onlooker, tmp_path, with_viewers):
    process = launch(onlooker, "sim", *SHORT, "laps:=2", "out:=my run", environment=with_viewers)
    rviz = viewer(onlooker, tmp_path, "rviz2")
    assert rviz["arguments"][:2] == ["-d", str(tmp_path / "my run" / "view.rviz")]
    arguments = viewer(onlooker, tmp_path, "robot_state_publisher")["arguments"]
    assert {"robot_description:=tracking/view_description", "/clock:=clock"} <= set(arguments)
    text = Path(arguments[arguments.index("--params-file") + 1]).read_text()
    (given,) = (entry["ros__parameters"] for entry in yaml.safe_load(text).values())
    assert given["use_sim_time"] and given["robot_description"].startswith("<robot")
    os.kill(rviz["pid"], signal.SIGTERM)
    status, log = ended(onlooker, process)
    assert status == 0 and "lap 2/2" in log and str(tmp_path / "my run" / "report.html") in log
    summary = json.loads((tmp_path / "my run" / "summary.json").read_text())
    assert summary["status"] == "completed" and summary["position_error"]["max"] < 1e-3


@pytest.mark.parametrize("victim, reason", [(None, "interrupted"), ("ik", "the ik node died")])
def test_ctrl_c_or_a_death_ends_everything_and_leaves_the_results(
    onlooker, tmp_path, with_viewers, victim, reason
):
    process = launch(onlooker, "sim", *SHORT, "laps:=100", "out:=run", environment=with_viewers)
    onlooker.wait(lambda: "lap 1/100" in onlooker.log(process))
    if victim:
        os.kill(pids(onlooker.log(process))[victim], signal.SIGKILL)
    else:
        os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
    status, log = ended(onlooker, process)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert status != 0 and summary["status"] == "stopped" and summary["joint_drift"]
    assert reason in summary["reason"] and reason in log
    assert log.count("The run was stopped") == 1


@pytest.mark.parametrize(
    "name, argument, words",
    [
        ("sim", "path.sise:=0.1", "Did you mean 'path.size'?"),
        ("sim", "lapz:=1", "Did you mean 'laps'?"),
        ("hardware", "scenario:=circle", "hardware.co"),
        ("replay", "bag:=nowhere", "neither a file nor a folder"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(onlooker, tmp_path, name, argument, words):
    status, log = ended(onlooker, launch(onlooker, name, argument))
    assert status != 0 and words in log and not pids(log) and not (tmp_path / "runs").exists()


def test_every_key_is_a_launch_argument(onlooker):
    status, log = ended(onlooker, launch(onlooker, "sim", "--show-args"))
    assert status == 0 and set(KEYS) < set(re.findall(r"^    '(\S+)':", log, re.MULTILINE))


def test_a_replay_reports_each_lap_and_stays_on_show(onlooker, tmp_path, with_viewers):
    from visualization_msgs.msg import MarkerArray

    CircleRun(drift=0.05).write(tmp_path / "run" / "bag")
    scenes = onlooker.listen(MarkerArray, "tracking/markers")
    process = launch(onlooker, "replay", "bag:=run", "speed:=3", environment=with_viewers)
    onlooker.wait(lambda: "RViz stays open" in onlooker.log(process))
    assert process.poll() is None and scenes
    os.kill(viewer(onlooker, tmp_path, "rviz2")["pid"], signal.SIGTERM)
    status, log = ended(onlooker, process)
    assert status == 0 and "lap 3/3" in log and "joint3 drifted +0.05 rad" in log


def test_it_runs_though_ros2_has_a_python_that_lacks_the_dependencies(onlooker, tmp_path):
    venv.create(tmp_path / "system", symlinks=True)
    packages, python = next(tmp_path.glob("system/lib/*/site-packages")), "system/bin/python"
    ours = ("lz4", "rosbags", "scipy", "plotly", "cmeel", "pinocchio", "__editable__")
    for folder in filter(Path.is_dir, map(Path, site.getsitepackages())):
        for entry in folder.iterdir():
            if not entry.name.startswith(ours) and not (packages / entry.name).exists():
                (packages / entry.name).symlink_to(entry)
    assert subprocess.run([tmp_path / python, "-c", "import rosbags"], check=False).returncode
    prefix = tmp_path / "install"  # As colcon leaves it; test_packaging.py holds that.
    for name in ("share/ament_index/resource_index/packages", "lib/robot_tracking"):
        (prefix / name).mkdir(parents=True)
    (prefix / "share/ament_index/resource_index/packages/robot_tracking").touch()
    (prefix / "lib/robot_tracking/robot-tracking").write_text(f"#!{sys.executable}\n")
    sourced = {"AMENT_PREFIX_PATH": f"{prefix}:{os.getenv('AMENT_PREFIX_PATH', '')}"}
    options = {"environment": sourced | {"VIRTUAL_ENV": ""}, "ros2": [tmp_path / python, *ROS2[1:]]}
    process = launch(onlooker, "sim", *SHORT, "laps:=1", "out:=run", "rviz:=false", **options)
    status, log = ended(onlooker, process)
    assert status == 0 and "lap 1/1" in log and (tmp_path / "run/report.html").is_file()


def test_the_death_of_the_worker_ends_the_run_and_every_process(onlooker):
    process = launch(onlooker, "sim", *SHORT, "laps:=100", "out:=run")
    onlooker.wait(lambda: "lap 1/100" in onlooker.log(process))
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    (worker,) = set(map(int, children)) - set(pids(onlooker.log(process)).values())
    os.kill(worker, signal.SIGKILL)
    status, log = ended(onlooker, process)
    assert status != 0 and "the launch worker died" in log


with_ros2_control = pytest.mark.skipif(
    not all(map(ament_prefixes, ("controller_manager", "joint_trajectory_controller"))),
    reason="ros2_control is not installed",
)
REHEARSAL = ("mock:=true", "scenario:=circle", "hardware.wait:=60", "hardware.timeout:=1")
REHEARSAL += ("path.size:=0.1", "path.period:=4", "out:=run", "hardware.autostart:=true")
REHEARSAL += ("controller.rate:=125",)


@with_ros2_control
@pytest.mark.realtime
@pytest.mark.parametrize("command", ["trajectory", "position", "velocity", "effort"])
def test_each_command_can_be_rehearsed_on_mock_hardware(onlooker, tmp_path, command):
    keys = (f"hardware.command:={command}", "hardware.gravity:=controller", "robot.urdf:=two_link")
    process = launch(onlooker, "hardware", *REHEARSAL, *keys, "laps:=1")
    status, log = ended(onlooker, process)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert status == 0 and summary["status"] == "completed" and "controller_manager" in pids(log)
    assert summary["position_error"]["max"] < 0.01 and summary["joint_path_length"] > 0.1


@with_ros2_control
@pytest.mark.realtime
def test_on_ctrl_c_the_mock_outlives_the_braking(onlooker, tmp_path):
    process = launch(onlooker, "hardware", *REHEARSAL, "laps:=100")
    onlooker.wait(lambda: "lap 1/100" in onlooker.log(process))
    os.killpg(process.pid, signal.SIGINT)
    status, _ = ended(onlooker, process)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert status != 0 and summary["reason"] == "interrupted by the user"
