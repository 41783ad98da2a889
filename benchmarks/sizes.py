"""What long programs cost to check and to plan, and how soon a hopeless one is refused."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.effort import Effort
from benchmarks.growth import Use
from benchmarks.processes import ROOT, Unmeasured, output_of
from benchmarks.table import Row

BASELINE = "ROBOT_TRACKING_BASELINE"
"""Names a checkout of another version, to take turns with."""
ARM = ("robot.urdf:=arm6", "path.frame:=[0.5,0,0.2]", "robot.acceleration_limits:=10")


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """Each is the whole command in a process of its own, imports included."""
    count = 20 if effort.brief else 2000
    zigzag, baseline = _zigzag(scratch, count), os.environ.get(BASELINE)
    for command in ("check", "plan"):
        ours, theirs = [], []
        for _ in range(effort.growth_repeats):
            ours.append(_program(command, zigzag))
            theirs += [_program(command, zigzag, Path(baseline))] if baseline else []
        what, against = f"{command}, {count} corners", [use.seconds for use in theirs]
        yield Row(
            f"{what}: time", [use.seconds for use in ours], "s", against, 1 / 3 if theirs else None
        )
        yield Row(f"{what}: peak memory", [use.megabytes for use in ours], "MB", at_most=400)
    laps = _use(["plan", "circle", "laps:=1000000", "--out", str(scratch / "out")], status=2)
    yield Row("refusing to plan a million laps", [laps.seconds], "s", at_most=10)
    log = ["check", str(_noisy_log(scratch, 2.0 if effort.brief else 33.0)), "robot.urdf:=arm6"]
    keys = ["robot.velocity_limits:=1", "path.orientation:=[3.14159265,0,0]"]
    yield Row(
        "refusing a log that is too fast", [_use([*log, *keys], status=2).seconds], "s", at_most=10
    )
    if effort.brief:
        return
    largest = _program("plan", _zigzag(scratch, 99_999))
    yield Row("plan, 100,000 corners: time", [largest.seconds], "s")
    yield Row("plan, 100,000 corners: peak memory", [largest.megabytes], "MB", at_most=1000)
    few, many = (_program("plan", file) for file in _sliced(scratch, (count, 10 * count)))
    what = f"plan, {10 * count} moves of a slicer's"
    yield Row(f"{what}, against {count}: time", [many.seconds], "s", [few.seconds], 12)
    yield Row(f"{what}: peak memory", [many.megabytes], "MB", at_most=500)


def _program(command: str, file: Path, checkout: Path = ROOT) -> Use:
    out = file.with_name("out")
    arguments = [command, "circle", "path.shape:=file", f"path.file:={file}", *ARM]
    use = _use([*arguments, *["--out", str(out)] * (command == "plan")], checkout)
    shutil.rmtree(out, ignore_errors=True)
    return use


def _use(arguments: list[str], checkout: Path = ROOT, status: int = 0) -> Use:
    command, quiet = [sys.executable, "-m", "robot_tracking", *arguments], subprocess.DEVNULL
    with subprocess.Popen(command, cwd=checkout, stdout=quiet, stderr=quiet) as process:
        _, ended, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(ended)
    if process.returncode != status:
        raise Unmeasured(f"'{' '.join(arguments)}' ended with status {process.returncode}.")
    return Use(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)


def _zigzag(folder: Path, corners: int) -> Path:
    """Strokes of 5 mm, 0.5 mm apart, at 50 mm/s, in rows of 100 mm."""
    lines = ["G21 G90", "G0 X0 Y0 Z0", "G1 F3000"]
    for corner in range(1, corners + 1):
        row, stroke = divmod(corner // 2, 200)
        lines.append(f"G1 X{0.5 * stroke + 0.01 * row:.3f} Y{5 * ((corner + 1) // 2 % 2)}")
    (folder / "zigzag.gcode").write_text("\n".join(lines), encoding="utf-8")
    return folder / "zigzag.gcode"


def _noisy_log(folder: Path, seconds: float) -> Path:
    """Poses at 500 Hz, with 0.02 mm of noise."""
    times = np.arange(0.0, seconds, 0.002)
    swings = np.sin(np.pi * times / seconds)[:, None] ** 2 * np.sin(np.outer(times, [3, 4, 2]))
    noise = np.random.default_rng(0).normal(0.0, 2e-5, swings.shape)
    rows = np.column_stack([times, [0.5, 0.0, 0.35] + [0.1, 0.25, 0.1] * swings + noise])
    np.savetxt(folder / "log.csv", rows, "%.6f", ",", header="t,x,y,z", comments="")
    return folder / "log.csv"


def _sliced(folder: Path, counts: tuple[int, ...]) -> Iterator[Path]:
    """The first so many moves in which PrusaSlicer, with its defaults, prints a twisted vase."""
    if shutil.which("prusa-slicer") is None:
        raise Unmeasured("prusa-slicer is not installed.")
    turn, height = np.meshgrid(np.linspace(0, 2 * np.pi, 121), np.linspace(0, 30, 30))
    radius = (28 + 5 * np.sin(5 * turn + height / 9)) * (1 + 0.15 * np.sin(height / 7))
    # A first and a last ring of no radius close it.
    radius = np.pad(radius, [(1, 1), (0, 0)])
    turn, height = (np.pad(it, [(1, 1), (0, 0)], "edge") for it in (turn, height))
    rings = np.stack([radius * np.cos(turn), radius * np.sin(turn), height], axis=-1).round(5)
    a, b, c, d = rings[:-1, :-1], rings[:-1, 1:], rings[1:, 1:], rings[1:, :-1]
    faces = np.vstack(
        [
            np.stack(it, axis=2).reshape(-1, 9)
            for it in ((a[1:], b[1:], c[1:]), (a[:-1], c[:-1], d[:-1]))
        ]
    )
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex %f %f %f\n" * 3 + "endloop\nendfacet"
    model, program = folder / "vase.stl", folder / "vase.gcode"
    np.savetxt(model, faces, facet, header="solid vase", footer="endsolid vase", comments="")
    output_of(["prusa-slicer", "-g", model, "-o", program, "--start-gcode", "", "--end-gcode", ""])
    text = program.read_text(encoding="utf-8")
    ends = [move.end() for move in re.finditer(r"(?m)^G1 [XY].*", text)]
    for count in counts:
        (folder / f"{count}.gcode").write_text(text[: ends[count - 1]], encoding="utf-8")
        yield folder / f"{count}.gcode"
