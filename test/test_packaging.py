"""The package as users get it: built from a copy of the sources, and run away from them."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path
from xml.etree import ElementTree

import pytest

import robot_tracking

CHECKOUT = Path(__file__).resolve().parents[1]
DATA_FOLDERS = ("config", "launch", "urdf")
NODES = ("trajectory", "ik", "controller", "monitor", "simulator", "watchdog", "recorder")
NODES += ("learner", "handle")
WHERE = "from robot_tracking.io.urdf.bundled import *; print(share_directory())"
AS_ROS2_LAUNCH = """
import importlib.util, json, os, sys
from robot_tracking.ros.bringup.launch_link import WorkerLink, find_interpreter
interpreter, keys = find_interpreter()
link = WorkerLink(interpreter)
given = {"scenario": "circle", "out": "run", "rviz": "false", "robot.urdf": "two_link"}
nodes = link.orders("begin", "sim", given, ["scenario", "out", "rviz"], True).start
link.close()
seen = [name for name in ("lz4", "rosbags") if importlib.util.find_spec(name)]
print(json.dumps([seen, "laps" in keys, {it.name: it.executable for it in nodes if it.kept}]))
"""


def run(*command, cwd, **variables):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_sources(destination):
    for folder in (*DATA_FOLDERS, "resource", "robot_tracking"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / folder, destination / folder, ignore=ignored)
    for file in (
        "LICENSE",
        "MANIFEST.in",
        "package.xml",
        "pyproject.toml",
        "setup.cfg",
        "setup.py",
    ):
        shutil.copy(CHECKOUT / file, destination)
    return destination


def data_in(folder):
    files = (file for name in DATA_FOLDERS for file in (folder / name).rglob("*"))
    return {file.relative_to(folder) for file in files if file.is_file() and file.suffix != ".pyc"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, require):
    """Built by way of the source archive, so that a file missing from either shows."""
    require("build")
    sources = copy_sources(tmp_path_factory.mktemp("sources"))
    run(sys.executable, "-m", "build", "--no-isolation", cwd=sources)
    return next((sources / "dist").glob("*.whl"))


def test_the_installed_wheel_runs_outside_the_checkout(wheel, tmp_path):
    prefix = tmp_path / "venv"
    venv.create(prefix, symlinks=True)
    # The dependencies come from this environment, behind the new one's own packages.
    packages = str(next(prefix.glob("lib/python*/site-packages")))
    Path(packages, "dependencies.pth").write_text(
        "".join(f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages())
    )
    python, command = prefix / "bin/python", prefix / "bin/robot-tracking"
    pip = (python, "-m", "pip", "install", "--no-deps", "--no-index", "--ignore-installed")
    run(*pip, wheel, cwd=tmp_path)

    own = {"cwd": tmp_path, "PYTHONPATH": os.pathsep.join([packages, os.getenv("PYTHONPATH", "")])}
    share = Path(run(python, "-c", WHERE, **own).strip())
    assert share == prefix / "share/robot_tracking"
    assert data_in(share) == data_in(CHECKOUT)
    assert "figure_eight" in run(command, "list", **own)
    run(command, "run", "circle", "laps:=1", "--out", "out", **own)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["status"] == "completed" and summary["position_error"]["max"] < 1e-5
    assert (tmp_path / "out/report.html").stat().st_size > 0


@pytest.mark.parametrize("option", ["--target", "--prefix"])
def test_the_wheel_finds_its_files_wherever_pip_puts_it(wheel, tmp_path, option):
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--ignore-installed")
    run(*pip, "--no-compile", option, "there", wheel, cwd=tmp_path)
    packages = next(tmp_path.rglob("robot_tracking/__init__.py")).parents[1]
    path = os.pathsep.join([str(packages), os.getenv("PYTHONPATH", "")])
    share = Path(run(sys.executable, "-c", WHERE, cwd=tmp_path, PYTHONPATH=path).strip())
    assert share.is_relative_to(tmp_path) and data_in(share) == data_in(CHECKOUT)


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copied", "linked"])
def test_colcon_builds_a_package_that_ros_can_find(tmp_path, require, options):
    require("colcon_ros")
    copy_sources(tmp_path / "src/robot_tracking")
    run(sys.executable, "-m", "colcon", "build", *options, cwd=tmp_path, COLCON_HOME=str(tmp_path))

    def sourced(*command):
        script = 'source install/setup.bash && "$@"'
        return run("bash", "-c", script, "bash", *command, cwd=tmp_path).strip()

    prefix = tmp_path / "install/robot_tracking"
    assert str(prefix) in sourced("printenv", "AMENT_PREFIX_PATH").split(os.pathsep)
    assert (prefix / "share/ament_index/resource_index/packages/robot_tracking").is_file()
    assert data_in(prefix / "share/robot_tracking") == data_in(CHECKOUT)
    assert all(os.access(prefix / f"lib/robot_tracking/{node}_node", os.X_OK) for node in NODES)
    assert Path(sourced(sys.executable, "-c", WHERE)).is_relative_to(tmp_path)
    assert sourced("command", "-v", "robot-tracking") == str(prefix / "bin/robot-tracking")
    assert "figure_eight" in sourced("robot-tracking", "list")

    # apt's ros2 runs another Python, which has none of the dependencies.
    require("rclpy")
    venv.create(tmp_path / "system", symlinks=True)
    other = ("env", "-u", "VIRTUAL_ENV", tmp_path / "system/bin/python", "-c", AS_ROS2_LAUNCH)
    seen, has_keys, nodes = json.loads(sourced(*other).splitlines()[-1])
    assert seen == [] and has_keys and (tmp_path / "run/scenario.yaml").is_file()
    assert len(nodes) > 4 and set(nodes.values()) == {sys.executable}


def test_the_manifest_has_the_packages_version():
    manifest = ElementTree.parse(CHECKOUT / "package.xml")
    assert manifest.findtext("version") == robot_tracking.__version__
