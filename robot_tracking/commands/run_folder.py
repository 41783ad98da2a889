"""The folder in which a run leaves its files."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.errors import InputError
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.urdf.urdf_source import load_urdf, mesh_directory
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.side_files import SIDE_FILES

RESULTS = (
    "bag",
    "scenario.yaml",
    "robot.urdf",
    "summary.json",
    "report.html",
    "model.json",
    "learned.json",
    *SIDE_FILES.values(),
)


@dataclass(frozen=True)
class RunFolder:
    """The places of a run's files."""

    path: Path

    @classmethod
    def choose(cls, out: str | Path | None, label: str) -> RunFolder:
        """`out`, refused if it holds an earlier run, or a new name under runs/. Makes nothing."""
        if out is None:
            stem = f"runs/{Path(label).stem}_{time.strftime('%Y%m%d_%H%M%S')}"
            names = (Path(stem + (f"_{number}" if number > 1 else "")) for number in count(1))
            return cls(next(name for name in names if not name.exists()).absolute())
        folder = cls(Path(out).expanduser().absolute())
        try:
            if folder.path.exists() and not folder.path.is_dir():
                raise InputError(f"--out: {out} is a file. Give a folder.")
            earlier = [name for name in RESULTS if (folder.path / name).exists()]
        except OSError as error:
            raise InputError(f"--out: {out}: {error.strerror}. Give another folder.") from None
        if earlier:
            raise InputError(
                f"--out: {out} already holds {earlier[0]}, and an earlier run is never "
                "overwritten. Give a new or empty folder."
            )
        return folder

    @property
    def bag(self) -> Path:
        """The rosbag2 folder."""
        return self.path / "bag"

    @property
    def scenario(self) -> Path:
        """Every key as resolved."""
        return self.path / "scenario.yaml"

    @property
    def urdf(self) -> Path:
        """The robot, with any xacro expanded."""
        return self.path / "robot.urdf"

    @property
    def summary(self) -> Path:
        """The figures, as JSON."""
        return self.path / "summary.json"

    @property
    def report(self) -> Path:
        """The HTML report."""
        return self.path / "report.html"

    @property
    def learned(self) -> Path:
        """What `controller.learning` has learned."""
        return self.path / "learned.json"

    def create(self, plan: Plan | None = None) -> None:
        """Make the folder, and store the plan in it."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if plan is not None:
                plan.settings.store(self.scenario)
                self.urdf.write_text(plan.robot.description.source.text, encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"--out: can't write {error.filename}: {error.strerror}. Give another folder."
            ) from None

    def read_plan(self, settings: Settings) -> Plan:
        """The plan that `create` stored, given its scenario."""
        meshes = mesh_directory(settings.robot.urdf) or self.path
        source = replace(load_urdf(str(self.urdf)), directory=meshes)
        return build_plan(settings, build_robot(settings.robot, source))

    def leave_status(self, status: RunStatus) -> None:
        """Leave the run's last status for the launcher, in case the recorder has missed it."""
        draft = self.path / ".status.draft"
        draft.write_text(status.to_json(), encoding="utf-8")
        draft.replace(self.path / ".status")

    def left_status(self) -> RunStatus | None:
        """The status that a node has left, if any."""
        file = self.path / ".status"
        return RunStatus.from_json(file.read_text(encoding="utf-8")) if file.exists() else None

    def clear_status(self) -> None:
        """Remove what `leave_status` left."""
        (self.path / ".status").unlink(missing_ok=True)
