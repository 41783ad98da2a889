"""From a bag to summary.json and report.html: for `analyze`, and at the end of every run."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from robot_tracking.analysis.bag_contents import Survey, survey_bag
from robot_tracking.analysis.csv_export import CsvExport
from robot_tracking.analysis.joint_log import joint_state_topics
from robot_tracking.analysis.laps.meter import LapMeter
from robot_tracking.analysis.measure import Measurement, Samples, measure
from robot_tracking.analysis.summary import summarize, write_summary
from robot_tracking.analysis.verdict import judge
from robot_tracking.assembly.arm import BUNDLED_TOOL, build_robot, build_task
from robot_tracking.assembly.path import path_file
from robot_tracking.assembly.scenery import build_scenery
from robot_tracking.assembly.watch import build_criteria
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import Fault, InputError
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.bags.bag_reader import read_text_topic
from robot_tracking.io.bags.run_bag import finish_bag
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.io.urdf.urdf_source import UrdfSource, load_urdf, mesh_directory
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.progress import activity
from robot_tracking.report.run_report import write_report
from robot_tracking.settings.scenario import Settings, load_scenario
from robot_tracking.settings.yaml_text import dump_yaml

CSV_FILE = "samples.csv"


@activity("Analysing the bag")
def analyze(
    bag: str | Path,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | RunFolder | None = None,
    csv: bool = False,
) -> dict[str, Any]:
    """Write the summary and the report of any bag into `out`, and return the summary.

    `overrides` holds scenario keys. The bag of another program needs `robot.tool`, and
    `robot.urdf` unless it has /robot_description. With `csv`, every sample is written too.
    """
    bag, overrides = Path(bag).expanduser(), overrides or {}
    folder = out if isinstance(out, RunFolder) else RunFolder.choose(out, "analysis")
    settings, robot = recorded_scenario(bag, overrides)
    task = build_task(settings.task, robot)
    # Our own bags hold the arm's states on /joint_states, whatever the scenario's topic was.
    topic = settings.hardware.joint_states if overrides.get("hardware.joint_states") else None
    joint_state_topics(bag, robot.joints, topic)  # Refuses the bag before anything is made.
    survey = survey_bag(bag)
    folder.create()
    try:
        if not csv:
            return _write_results(folder, _measure(survey, settings, task, topic), settings)
        with (folder.path / CSV_FILE).open("x", encoding="utf-8", newline="") as file:
            measured = _measure(survey, settings, task, topic, CsvExport(file, robot).add)
        return _write_results(folder, measured, settings)
    except OSError as error:
        raise InputError(
            f"--out: can't write {error.filename or folder.path}: {error.strerror}. "
            "Give another folder."
        ) from None


@activity("Writing the report")
def finish_run(
    folder: RunFolder, status: RunStatus | None = None, reason: str | None = None
) -> dict[str, Any]:
    """Finish a run's bag, write its summary and report, and return the summary.

    `status` stands in for the bag's last one. A `reason` makes the run a stopped one.
    """
    settings, robot = _stored_scenario(folder)
    try:
        survey = survey_bag(folder.bag)
    except InputError:
        survey = Survey(folder.bag)
    last = status or survey.status or RunStatus(Phase.STOPPED, reason="the run never began")
    if reason is not None:
        # Whatever follows the controller's last word is no longer its tracking.
        silent = last.braked_ns is None and not last.phase.final
        braked_ns = last.time_ns if silent else last.braked_ns
        last = replace(last, phase=Phase.STOPPED, reason=reason, braked_ns=braked_ns)
    if not (folder.bag / "metadata.yaml").exists() and survey.types:
        survey.notes = {note for note in survey.notes if "is cut off" not in note}
        survey.notes.add("The recorder ended abruptly, so the bag may lack the last of the run.")
    with contextlib.suppress(Fault):  # On a full disk the bag stays as it is, which we can read.
        finish_bag(folder.bag, None if last == survey.status else last)
    survey.status = last
    survey.clock.add(last)
    try:
        measured = _measure_run(survey, settings, robot)
        return _write_results(folder, measured, settings, _path_figures(settings, survey, robot))
    except OSError as error:
        raise Fault(f"can't write the results into {folder.path}: {error.strerror}") from None


def measure_run(path: Path) -> tuple[Measurement, Settings]:
    """Measure a finished run again, for its curves."""
    folder = RunFolder(path)
    settings, robot = _stored_scenario(folder)
    return _measure_run(survey_bag(folder.bag), settings, robot), settings


def recorded_scenario(bag: Path, overrides: Mapping[str, Any]) -> tuple[Settings, Robot]:
    """The scenario and the robot in a bag, as far as it has them, changed by `overrides`."""
    settings = _parse_scenario(read_text_topic(bag, topics.SCENARIO), bag)
    if overrides.get("robot.tool") not in (None, settings.robot.tool):
        settings = settings.updated({"task.axes": None, "robot.tcp": None})  # Another tool's.
    if overrides.get("robot.urdf"):
        settings = settings.updated({"robot.xacro_args": None}).updated(overrides)
        return settings, build_robot(settings.robot)
    settings = settings.updated(overrides)
    text = read_text_topic(bag, topics.ROBOT_DESCRIPTION)
    if text is None:
        raise InputError(
            f"robot.urdf: {bag} holds no /robot_description. Name the recorded arm, as in "
            "robot.urdf:=arm.urdf robot.tool:=tool0."
        )
    return settings, _described_robot(settings, text)


def _parse_scenario(text: str | None, bag: Path) -> Settings:
    if text is None:
        return Settings()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.yaml")
        file.write_text(text, encoding="utf-8")
        try:
            # A run stores its limits as plain keys, so no file that a bag names need be opened.
            return load_scenario(file, side_files=False).updated({"robot.limits_file": None})
        except InputError as error:
            raise InputError(str(error).replace(str(file), f"The scenario in {bag}")) from None


def _described_robot(settings: Settings, text: str) -> Robot:
    """The robot of a URDF's text. Only its meshes are looked for where the scenario's URDF was."""
    urdf = settings.robot.urdf
    if urdf in bundled_arms():
        settings = settings.filled({"robot.tool": BUNDLED_TOOL})
    name = Path(urdf).name if urdf else "/robot_description"
    return build_robot(settings.robot, UrdfSource(text, name, mesh_directory(urdf)))


def _stored_scenario(folder: RunFolder) -> tuple[Settings, Robot]:
    if not (folder.scenario.is_file() and folder.urdf.is_file()):
        return recorded_scenario(folder.bag, {})
    settings = load_scenario(folder.scenario)
    return settings, _described_robot(settings, load_urdf(str(folder.urdf)).text)


def _measure(
    survey: Survey,
    settings: Settings,
    task: Task,
    topic: str | None = None,
    sink: Callable[[Samples], None] | None = None,
) -> Measurement:
    survey.external = settings.path.shape == "external"
    meter = LapMeter(task, settings.path.closed, build_criteria(settings).converges)
    return measure(survey, task, meter, topic, sink)


def _measure_run(survey: Survey, settings: Settings, robot: Robot) -> Measurement:
    task = build_task(settings.task, robot)
    try:
        return _measure(survey, settings, task)
    except InputError as error:  # The states are another arm's, which a run must still report.
        survey.notes.add(str(error))
        survey.types = {n: t for n, t in survey.types.items() if t != message_types.JOINT_STATE}
        return _measure(survey, settings, task)


def _path_figures(settings: Settings, survey: Survey, robot: Robot) -> dict[str, float]:
    """What needs the files that a scenario names, and so is had only at the end of a run."""
    try:
        file = path_file(settings.path, robot, settings.path.closed)
    except InputError as error:
        survey.notes.add(f"How far the path strays from its waypoints' lines is unknown: {error}")
        return {}
    return {"path_straying": file.deviation.distance} if file else {}


def _write_results(
    folder: RunFolder,
    measured: Measurement,
    settings: Settings,
    path_figures: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    summary = {**summarize(measured), "path_straying": None, **(path_figures or {})}
    closed = settings.path.closed is not False and all(lap.closed for lap in measured.laps)
    summary |= {"closed": closed, **judge(measured, summary, build_criteria(settings))}
    summary["tcp"] = None if settings.robot.tcp is None else list(settings.robot.tcp)
    write_summary(folder.summary, summary)
    defaults, ours = Settings().by_name(), measured.survey.status is not None
    shown = {
        name: value
        for name, value in settings.embeddable().by_name().items()
        if value is not None and name != "chosen" and (ours or value != defaults[name])
    }
    scenery = build_scenery(settings, measured.robot, read_files=path_figures is not None)
    text = dump_yaml(shown) if shown else ""
    write_report(folder.report, measured, summary, settings, text, scenery)
    return summary
