"""learned.json: what a run has learned, for `controller.learned`."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.io.text_file import MEGABYTE, excerpt, read_text
from robot_tracking.learning.exchange import LoopState
from robot_tracking.learning.learner import Memory
from robot_tracking.model.arrays import Array

FORMAT = 1
MOST_BYTES = 100 * MEGABYTE
SAME_TOOL, SAME_JOINTS = 1e-3, 1e-2
"""In m and rad: more than a real arm's start differs by from run to run."""
_AGAIN = "Give the learned.json of a run with controller.learning:=true, or leave the key out."


@dataclass(frozen=True)
class Job:
    """What a correction holds for. The arrays sample one lap at even times."""

    joints: list[str]
    command: str
    period: float
    tool: Array
    q: Array
    torque: Array
    """By the controller's model, under effort commands; otherwise zero."""


def write_learned(file: Path, job: Job, memory: Memory) -> None:
    """Replace the file in one step, so that a crash leaves the last one whole."""
    state = {
        **vars(memory),
        "loop": None,
        "model": memory.loop.model.flat()[None],
        "lead": memory.loop.lead,
    }
    del state["loop"], state["is_blank"]
    content = {"format": FORMAT, "job": _plain(vars(job)), **_plain(state)}
    draft = file.with_name(f".{file.name}.draft")
    draft.write_text(json.dumps(content, allow_nan=False) + "\n", encoding="utf-8")
    draft.replace(file)


def read_learned(file: Path, job: Job) -> Memory:
    """What a file holds, if it belongs to this job."""
    text = read_text(file, "controller.learned", MOST_BYTES)
    try:
        content = json.loads(text)
        if content["format"] > FORMAT:
            raise InputError(
                f"controller.learned: {file} has format {content['format']}, and this version "
                f"reads up to {FORMAT}. Upgrade robot_tracking."
            )
        if misfit := _misfit(content["job"], job):
            raise InputError(
                f"controller.learned: {file} belongs to {misfit}. Run the scenario.yaml beside "
                "it, or leave the key out to learn afresh."
            )
        return _memory(content, len(job.joints))
    except KeyError as error:
        finding = f"it has no {error}"
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        finding = str(error)
    raise InputError(f"controller.learned: {file} can't be read: {finding}. {_AGAIN}")


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value.tolist()
        if isinstance(value, np.ndarray)
        else None
        if value == math.inf
        else value
        for name, value in values.items()
    }


def _misfit(stored: dict[str, Any], job: Job) -> str | None:
    def distance(name: str) -> float:
        ours = getattr(job, name)
        return float(np.abs(_numbers(stored, name, ours.shape[1], len(ours)) - ours).max())

    if stored["joints"] != job.joints:
        return f"another robot, with the joints {excerpt(', '.join(stored['joints']), 300)}"
    if stored["command"] != job.command:
        return f"a run with hardware.command:={excerpt(stored['command'])}"
    if not math.isclose(stored["period"], job.period, rel_tol=1e-4):
        return f"another timing: its lap takes {stored['period']:g} s, and this one {job.period:g}"
    if distance("tool") > SAME_TOOL:
        return f"another path or timing: the tool is up to {distance('tool'):.2g} m from there"
    if distance("q") > SAME_JOINTS:
        return f"another robot or posture: a joint is up to {distance('q'):.2g} rad from there"
    if distance("torque") > 0.02 * np.abs(job.torque).max():
        return "another model of the robot: its masses or its gravity differ"
    return None


def _memory(content: dict[str, Any], size: int) -> Memory:
    def number(name: str, most: float) -> float:
        value = math.inf if content[name] is None else float(content[name])
        if not 0 <= value <= most:
            raise ValueError(f"'{name}' is out of range")
        return value

    (model,) = _numbers(content, "model", 4 * size + 4, 1)
    if model[:-3].min() < 0:
        raise ValueError("'model' has a negative mass, inertia or friction")
    return Memory(
        _numbers(content, "table", size),
        _numbers(content, "best_table", size),
        LoopState(FittedModel.from_flat(model), number("lead", 2.0)),
        False,
        int(number("laps", 1e12)),
        number("best_error", math.inf),
        number("last_peak", math.inf),
        number("gain", 1.0),
        number("band", 1.0),
        int(number("doubts", 1e12)),
    )


def _numbers(content: dict[str, Any], name: str, columns: int, rows: int | None = None) -> Array:
    values = np.array(content[name], dtype=float)
    if values.ndim != 2 or values.shape != (rows or len(values), columns):
        raise ValueError(f"'{name}' is not {rows or 'some'} rows of {columns} numbers")
    if not np.isfinite(values).all():
        raise ValueError(f"'{name}' is not finite")
    return values
