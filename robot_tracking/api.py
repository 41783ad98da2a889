"""The commands as functions. `robot_tracking.__all__` lists all that programs may rely on."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robot_tracking.commands.joint_motion import JointMotion

Scenario = str | Path | Mapping[str, Any]

# Every node imports this module with the package, so each function imports what it needs.


def check(scenario: Scenario, keys: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Choose a scenario's defaults and check its path. Returns every key as resolved.

    `scenario` is a scenario file, a bundled name, a path file or a mapping of keys, and `keys`
    such as {"path.size": 0.2} override it.
    Raises InputError if the input is bad or the check fails.
    """
    from robot_tracking.planning.checked_plan import checked_plan
    from robot_tracking.settings.scenario import load_scenario

    return checked_plan(load_scenario(scenario, keys)).settings.by_name()


def plan(
    scenario: Scenario, keys: Mapping[str, Any] | None = None, *, out: str | Path | None = None
) -> JointMotion:
    """Check a scenario and return its joint motion, from rest to rest. Nothing is simulated.

    The result has `joints`, the arrays `time`, `position`, `velocity`, `acceleration` and
    `effort`, and `sample(time)` for any other time. With `out`, the files of the `plan` command
    are written into that folder too. Raises InputError if the input is bad or the check fails.
    """
    from robot_tracking.commands.joint_motion import JointMotion
    from robot_tracking.planning.checked_plan import prepare
    from robot_tracking.settings.scenario import load_scenario

    settings = load_scenario(scenario, keys)
    if out is None:
        return JointMotion(prepare(settings)[0])
    from robot_tracking.commands.export import choose_folder, export

    folder = choose_folder(out, "")
    return export(*prepare(settings), folder)


def run(
    scenario: Scenario, keys: Mapping[str, Any] | None = None, *, out: str | Path
) -> dict[str, Any]:
    """Check and simulate a scenario in this process, into the folder `out`. Returns the summary.

    A run that a fault stops returns too, with "status": "stopped" and the "reason".
    """
    from robot_tracking.commands import run as one_process
    from robot_tracking.settings.scenario import load_scenario

    return one_process.run(load_scenario(scenario, keys), out)


def analyze(
    bag: str | Path, keys: Mapping[str, Any] | None = None, *, out: str | Path, csv: bool = False
) -> dict[str, Any]:
    """Write the summary and report of any bag into the folder `out`. Returns the summary."""
    from robot_tracking.commands import analyze as analysis

    return analysis.analyze(bag, keys, out, csv)


def identify(
    bag: str | Path, keys: Mapping[str, Any] | None = None, *, out: str | Path
) -> dict[str, Any]:
    """Fit masses and friction to a bag, into `out`/model.json. Returns the summary."""
    from robot_tracking.commands import identify as identification
    from robot_tracking.commands.run_folder import RunFolder

    return identification.identify(Path(bag), keys or {}, RunFolder.choose(out, ""))
