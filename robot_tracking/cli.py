"""The `robot-tracking` command. Each command imports what it needs, so that help comes at once."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from robot_tracking import __version__
from robot_tracking.errors import EXIT_REFUSED, EXIT_STOPPED, Fault, InputError
from robot_tracking.progress import say

_EXAMPLES = {
    "list": [""],
    "run": [
        "figure_eight",
        "circle robot.urdf:=my_arm.urdf robot.tool:=tool0 laps:=10 --out runs/circle",
        "part.gcode robot.urdf:=my_arm.urdf robot.tool:=tool0 'path.frame:=[0.5,0,0.2]'",
        "square --ros",
        "circle robot.tool:=tool0 hardware.command:=trajectory \\\n"
        "      hardware.controller:=joint_trajectory_controller --hardware",
    ],
    "check": ["circle robot.urdf:=my_arm.urdf robot.tool:=tool0 path.size:=0.3 path.period:=2"],
    "plan": ["circle robot.urdf:=my_arm.urdf robot.tool:=tool0 --out plans/circle"],
    "compare": ["roberts_maciejewski --vary ik.inverse=repeatable,ppr_optimal,pseudoinverse"],
    "analyze": ["runs/circle --csv", "their_bag robot.urdf:=my_arm.urdf robot.tool:=tool0"],
    "identify": ["runs/excite --out runs/model"],
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done; 2 input refused, and nothing moved; 3 stopped, with the record kept."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are too small to share out.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    # argparse can't take key:=value both before and after an option, so it is given neither.
    options, rest = parser.parse_known_args(arguments)
    if unknown := [word for word in rest if word.startswith("-") or options.command == "list"]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        from robot_tracking.settings.scenario import parse_overrides

        return options.action(options, parse_overrides([*getattr(options, "keys", ()), *rest]))
    except (InputError, Fault) as error:
        print(error, file=sys.stderr)
        return EXIT_REFUSED if isinstance(error, InputError) else EXIT_STOPPED
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return EXIT_STOPPED


def _list(_options: argparse.Namespace, _keys: dict[str, Any]) -> int:
    from robot_tracking.io.urdf.bundled import bundled_arms, bundled_scenarios
    from robot_tracking.settings.scenario import load_scenario

    say("Scenarios:")
    for name, file in sorted(bundled_scenarios().items()):
        say(f"  {name:21}{load_scenario(file).description or ''}")
    say(f"Arms, for robot.urdf:\n  {', '.join(sorted(bundled_arms()))}")
    return 0


def _check(options: argparse.Namespace, keys: dict[str, Any]) -> int:
    from robot_tracking.planning.checked_plan import describe, prepare
    from robot_tracking.settings.scenario import load_scenario

    plan, report = prepare(load_scenario(options.scenario, keys))
    start = ",".join(f"{position:.6g}" for position in plan.start)
    say(f"{describe(plan)}\nfrom robot.start:=[{start}]\n{report}\nThe path can be followed.")
    return 0


def _plan(options: argparse.Namespace, keys: dict[str, Any]) -> int:
    from robot_tracking.commands import export
    from robot_tracking.planning.checked_plan import describe, prepare
    from robot_tracking.settings.scenario import load_scenario

    settings = load_scenario(options.scenario, keys)
    folder = export.choose_folder(options.out, options.scenario)
    plan, report = prepare(settings)
    motion = export.export(plan, report, folder)
    start = ",".join(f"{position:.6g}" for position in plan.start)
    say(
        f"{describe(plan)}\n{report}",
        *(f"  note  {note}" for note in export.plan_notes(plan)),
        f"The motion takes {motion.duration:.4g} s. The arm must begin at rest at [{start}].",
        f"CSV: {folder.path / export.CSV_FILE}",
        f"JointTrajectory: {folder.path / export.TRAJECTORY_FILE}",
        f"Report: {folder.report}",
    )
    return 0


def _run(options: argparse.Namespace, keys: dict[str, Any]) -> int:
    from robot_tracking.settings.scenario import load_scenario

    settings = load_scenario(options.scenario, keys)
    if options.ros or options.hardware:
        from robot_tracking.ros.bringup.preflight import prepare_run
        from robot_tracking.ros.bringup.processes import run_nodes

        return run_nodes(
            *prepare_run(settings, options.out, options.scenario, options.ros), options.ros
        )
    from robot_tracking.commands.run import run_plan
    from robot_tracking.commands.run_folder import RunFolder
    from robot_tracking.planning.checked_plan import describe, prepare

    folder = RunFolder.choose(options.out, options.scenario)
    plan, report = prepare(settings)
    say(f"{describe(plan)}\n{report}")
    summary = run_plan(plan, folder, say)
    _show(summary, folder.report)
    return 0 if summary["status"] == "completed" else EXIT_STOPPED


def _compare(options: argparse.Namespace, keys: dict[str, Any]) -> int:
    from robot_tracking.commands.compare import compare, parse_variation
    from robot_tracking.commands.run_folder import RunFolder
    from robot_tracking.report.compare_report import comparison_table
    from robot_tracking.settings.scenario import load_scenario

    if len(options.vary) > 1:
        raise InputError("--vary: one key can vary at a time. Give the others as key:=value.")
    settings, (key, labels) = (
        load_scenario(options.scenario, keys),
        parse_variation(options.vary[0]),
    )
    folder = RunFolder.choose(options.out, options.scenario)
    variants = compare(settings, key, labels, folder, say)
    say(f"{comparison_table(key, variants)}\nReport: {folder.report}")
    return 0


def _analyze(options: argparse.Namespace, keys: dict[str, Any]) -> int:
    from robot_tracking.commands.analyze import analyze
    from robot_tracking.commands.run_folder import RunFolder

    folder = RunFolder.choose(options.out, "analysis")
    _show(analyze(options.bag, keys, folder, options.csv), folder.report)
    return 0


def _identify(options: argparse.Namespace, keys: dict[str, Any]) -> int:
    from robot_tracking.commands.identify import MODEL_FILE, identification_table, identify
    from robot_tracking.commands.run_folder import RunFolder

    folder = RunFolder.choose(options.out, "identification")
    summary = identify(Path(options.bag), keys, folder)
    errors, advice = summary["held_out_effort_error"], "The URDF fits as well as this model does."
    if errors["identified"] < errors["urdf"]:
        advice = f"Use it with robot.model:={folder.path / MODEL_FILE}"
    say(f"{identification_table(summary)}\n{advice}\nReport: {folder.report}")
    return 0


def _show(summary: dict[str, Any], report: Path) -> None:
    from robot_tracking.analysis.summary_table import summary_table

    say(f"{summary_table(summary)}\nReport: {report}")


def _parser() -> argparse.ArgumentParser:
    def examples(*commands: str, most: int | None = None) -> dict[str, Any]:
        lines = [
            f"  robot-tracking {name} {rest}".rstrip()
            for name in commands
            for rest in _EXAMPLES[name][:most]
        ]
        return {
            "epilog": "\n".join(["examples:", *lines]),
            "formatter_class": argparse.RawDescriptionHelpFormatter,
        }

    parser = argparse.ArgumentParser(
        prog="robot-tracking",
        description=f"Make a robot arm follow a tool path, lap after lap.\n{main.__doc__}",
        **examples(*_EXAMPLES, most=1),
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(action: Callable[..., int], subject: str | None, text: str) -> argparse.ArgumentParser:
        name = action.__name__.lstrip("_")
        command = commands.add_parser(
            name, help=text, description=text, allow_abbrev=False, **examples(name)
        )
        command.set_defaults(action=action)
        if subject is not None:
            meaning = (
                "a YAML file, a bundled name, or a path file"
                if subject == "scenario"
                else "a bag or a run's folder"
            )
            command.add_argument(subject, metavar=subject.upper(), help=meaning)
            command.add_argument(
                "keys", nargs="*", default=[], metavar="key:=value", help="see docs/keys.md"
            )
        if name not in ("list", "check"):
            command.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
        return command

    add(_list, None, "show the bundled scenarios and arms")
    mode = add(
        _run, "scenario", "check a scenario, run it, and write its report"
    ).add_mutually_exclusive_group()
    mode.add_argument("--ros", action="store_true", help="simulate through the ROS 2 nodes")
    mode.add_argument("--hardware", action="store_true", help="drive an arm through ros2_control")
    add(_check, "scenario", "show a scenario's margins, and move nothing")
    add(_plan, "scenario", "write the joint motion for other tools, and move nothing")
    add(_compare, "scenario", "run variants side by side").add_argument(
        "--vary", metavar="KEY=A,B,…", required=True, action="append", help="a key and its values"
    )
    add(_analyze, "bag", "write the summary and report of any bag").add_argument(
        "--csv", action="store_true", help="also write every sample to samples.csv"
    )
    add(_identify, "bag", "fit masses and friction to a bag")
    return parser
