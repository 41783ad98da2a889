"""What a scenario must satisfy before it may drive a real arm."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.execution import UNASKED_APPROACH
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.workcell import loop_delay
from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.planning.check.check import CheckReport
from robot_tracking.planning.check.loop_margins import MOST_LAG, crossover
from robot_tracking.planning.checked_plan import attempt, refuse
from robot_tracking.planning.recall import recall
from robot_tracking.progress import activity
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.hardware import COMMANDS

LOWEST_RATE = {"effort": 100.0, "velocity": 50.0, "position": 50.0, "trajectory": 10.0}
_SIMULATION_ONLY = {"ik.transient": False, "path.approach": True, "robot.start_velocity": None}


def require_hardware_keys(settings: Settings) -> None:
    """Refuse what can be refused without looking at the arm."""
    if settings.hardware.command is None:
        raise InputError(
            f"hardware.command: say what the arm is sent: one of {', '.join(COMMANDS)}. For a "
            "first run, hardware.command:=trajectory is the safest."
        )
    if settings.hardware.controller is None:
        raise InputError(
            "hardware.controller: name the ros2_control controller to drive, as "
            "'ros2 control list_controllers' shows it."
        )
    if settings.hardware.command == "effort" and settings.hardware.gravity is None:
        raise InputError(
            "hardware.gravity: say who adds gravity torque: 'robot' (Franka, Universal Robots) or "
            "'controller' (Gazebo, MuJoCo). Added twice it throws the arm up, and left out it "
            "drops it."
        )
    for key, safe in _SIMULATION_ONLY.items():
        if settings.by_name()[key] != safe:
            typed = {None: "null", True: "true", False: "false"}[safe]
            raise InputError(f"{key}: this would jerk a real arm at its start. Use {key}:={typed}.")
    if settings.path.ramp is not None and settings.path.ramp < 0.1:
        raise InputError("path.ramp: a real arm can't start in motion. Use path.ramp:=0.5.")
    if settings.plant.engine == "direct_drive":
        raise InputError(
            "plant.engine: direct_drive is a model in volts. Use plant.engine:=pinocchio."
        )


def prepare_hardware(
    settings: Settings, robot: Robot, measured: Array, rate: float
) -> tuple[Plan, CheckReport]:
    """Choose the defaults and check, for an arm that stands at `measured` and reports at `rate`."""
    settings = settings.overridden({"controller.rate": min(max(rate, 1.0), 20000.0)})
    _require_rate(recall(settings, robot).settings, robot, rate)
    with activity("Planning"):
        request, outcome = attempt(settings, robot, measured)
        if outcome.plan is None or any(not m.on_approach for m in outcome.report.failures):
            refuse(request, outcome)
    plan, report, settings = outcome.plan, outcome.report, request.settings
    distance = np.abs(plan.initial - measured)
    if distance.max() > UNASKED_APPROACH / 2 and not settings.hardware.travel:
        joint = int(distance.argmax())
        raise InputError(
            f"robot.start: the path begins away from the arm: {robot.joints[joint]} would have to "
            f"travel {distance[joint]:.3g} {robot.units[joint]}. To let it go there slowly, add "
            f"hardware.travel:=true. To begin where it stands, leave out path.center and "
            "path.orientation, or give a file path.relative:=true."
        )
    for margin in report.failures:
        raise InputError(f"robot.start: {margin.finding}. Move the arm nearer by other means.")
    return plan, report


def _require_rate(settings: Settings, robot: Robot, rate: float) -> None:
    command, topic = chosen(settings.hardware.command), settings.hardware.joint_states
    finding = f"hardware.joint_states: the joint states on {topic} come at {rate:g} Hz"
    lowest = max(LOWEST_RATE[command], 3 / settings.hardware.timeout)
    if rate < lowest * 0.98:
        raise InputError(
            f"{finding}, and that rate is too low for {command} commands with a hardware.timeout "
            f"of {settings.hardware.timeout:g} s: they need {lowest:.3g} Hz. Name the topic on "
            "which the driver publishes at its full rate."
        )
    delay = loop_delay(settings, lockstep=False)
    given = settings.filled({"controller.bandwidth": 1e-3})  # One that is absent is chosen to fit.
    if crossover(given, command, robot.size) * delay > MOST_LAG:
        raise InputError(
            f"{finding}, and that rate is too low for the gains. Use a faster topic, or leave the "
            "gains out and use controller.bandwidth:=null."
        )
