"""From a bag to model.json, summary.json and report.html."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from robot_tracking.analysis.joint_log import Untimed, read_joint_states
from robot_tracking.analysis.summary import write_summary
from robot_tracking.commands.analyze import recorded_scenario
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.fit_review import UnfitRecording
from robot_tracking.estimation.identification.fit_summary import (
    identification_table,
    summarize_identification,
)
from robot_tracking.estimation.identification.held_out_fit import identify_dynamics
from robot_tracking.estimation.identification.model_file import write_model
from robot_tracking.estimation.identification.smooth_motion import EffortSamples
from robot_tracking.io.bags.bag_reader import read_messages, read_text_topic
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.robot import Robot
from robot_tracking.progress import activity
from robot_tracking.report.fit_report import write_identification_report
from robot_tracking.settings.scenario import Settings

__all__ = ["MODEL_FILE", "identification_table", "identify"]

MODEL_FILE = "model.json"


@activity("Fitting the model")
def identify(bag: Path, overrides: Mapping[str, Any], folder: RunFolder) -> dict[str, Any]:
    """Fit the recorded arm's dynamics, write the results into `folder`, and return the summary.

    `overrides` holds scenario keys, as for `analyze`. A refused bag leaves no folder.
    """
    bag = Path(bag).expanduser()
    settings, robot = recorded_scenario(bag, overrides)
    # Our own bags hold the arm's states on /joint_states, whatever the scenario's topic was.
    topic = settings.hardware.joint_states if overrides.get("hardware.joint_states") else None
    notes: set[str] = set()
    try:
        found = identify_dynamics(
            robot,
            partial(_samples, bag, robot, topic, notes),
            held=_is_simulated(bag, settings),
            robot_adds_gravity=settings.hardware.gravity == "robot",
        )
    except UnfitRecording as error:
        raise InputError(f"{bag} can't give a model: {error}") from None
    summary, model = summarize_identification(robot, found, notes), folder.path / MODEL_FILE
    folder.create()
    try:
        write_model(model, robot, found.parameters)
        write_summary(folder.summary, summary)
        usage = shlex.quote(f"robot.model:={model}")
        write_identification_report(folder.report, robot, found, summary, usage)
    except OSError as error:
        raise InputError(
            f"--out: can't write {error.filename or folder.path}: {error.strerror}. "
            "Give another folder."
        ) from None
    return summary


def _samples(
    bag: Path, robot: Robot, topic: str | None, notes: set[str]
) -> Iterator[EffortSamples]:
    first_ns, with_efforts = None, False
    for chunk in read_joint_states(bag, robot.joints, topic, robot.continuous, notes):
        if any(isinstance(note, Untimed) for note in notes):
            raise UnfitRecording(
                "it has no real timing, so no speed or acceleration follows from it. Record joint "
                "states whose header.stamp is the time of their measurement."
            )
        first_ns = chunk.stamps_ns[0] if first_ns is None else first_ns
        if chunk.effort is None:
            notes.add("Joint states without an effort for every joint were left out.")
            continue
        with_efforts = True
        yield EffortSamples((chunk.stamps_ns - first_ns) / NANOSECONDS, chunk.q, chunk.effort)
    if not with_efforts:
        raise UnfitRecording(
            "it has no efforts, or not for every joint. Record joint states from a driver that "
            "reports torques. In simulation, that takes an arm with inertials and effort commands."
        )


def _is_simulated(bag: Path, settings: Settings) -> bool:
    """Whether this package's simulator made the bag. A run on hardware names its controller."""
    if read_text_topic(bag, topics.SCENARIO) is None:
        return False
    return settings.hardware.controller is None or any(read_messages(bag, [topics.CLOCK]))
