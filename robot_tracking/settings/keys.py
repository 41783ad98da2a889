"""The one table of keys: for YAML, key:=value, launch arguments, ROS parameters and the docs."""

from dataclasses import dataclass
from typing import Any

from robot_tracking.model.robot import STANDARD_GRAVITY
from robot_tracking.model.task import AXES
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.settings.value_types import (
    ARGUMENTS,
    BOOLEAN,
    FILE,
    MATRIX,
    NOT_NEGATIVE,
    NOT_NEGATIVE_EACH,
    PER_JOINT,
    POSITIVE,
    POSITIVE_EACH,
    ROS_NAME,
    TEXT,
    VECTOR,
    ValueType,
    choice,
    list_of,
    number,
    words,
)

FORMAT = 1
COMMANDS = ("effort", "velocity", "position", "trajectory")
PAPERS = ("getz_marsden", "gilbert_ha", "moreno_valenzuela", "roberts_maciejewski")


@dataclass(frozen=True)
class Key:
    """One setting. A default of None means that it is chosen, or unused, when absent."""

    name: str
    type: ValueType
    default: Any
    unit: str
    meaning: str


# fmt: off
_TABLE = (
    Key("format", number(1, whole=True), FORMAT, "",
        "The version of the scenario format."),
    Key("description", TEXT, None, "",
        "One line for `robot-tracking list` and the report."),
    Key("laps", number(1, 1_000_000, whole=True), None, "",
        "Measured laps. Three when absent, and one for an open path."),
    Key("namespace", ROS_NAME, None, "",
        "The ROS namespace of every node and topic."),

    Key("robot.urdf", FILE, None, "",
        "A `.urdf` or `.xacro` file, or a bundled arm. When absent, `arm7` in simulation and "
        "`/robot_description` on hardware."),
    Key("robot.xacro_args", ARGUMENTS, None, "",
        "Arguments for a xacro file, as in `robot.xacro_args.dof:=7`."),
    Key("robot.tool", TEXT, None, "",
        "The frame that tracks the path. Joints off the chain from root to tool are locked."),
    Key("robot.start", PER_JOINT, None, "rad, m",
        "Joint positions at the start, root to tool. When absent, chosen in simulation and "
        "measured on hardware."),
    Key("robot.start_velocity", PER_JOINT, None, "rad/s, m/s",
        "Joint velocities of a simulated arm at the start. At rest when absent."),
    Key("robot.gravity", VECTOR, STANDARD_GRAVITY, "m/s²",
        "Gravity in the root frame. Change it for a wall or ceiling mount that the URDF omits."),
    Key("robot.velocity_limits", POSITIVE_EACH, None, "rad/s, m/s",
        "Speed limits. Where the URDF has one too, the lower holds."),
    Key("robot.effort_limits", POSITIVE_EACH, None, "N·m, N",
        "Effort limits. Where the URDF has one too, the lower holds."),
    Key("robot.model", FILE, None, "",
        "A model written by `identify`, for the controller to use in place of the URDF's masses "
        "and friction."),

    Key("task.axes", words(choice(*AXES), "a list from x y z rx ry rz"), None, "",
        "From `x y z` (root axes) and `rx ry rz` (tool axes). When absent, all six with six joints "
        "or more, otherwise the position axes that the arm has."),

    Key("path.shape", choice(*OUTLINES, "file", "excite", "external"), "figure_eight", "",
        "A plane shape; the waypoints of `path.file`; a motion of every joint, for `identify`; or "
        "whatever another node publishes."),
    Key("path.size", list_of(number(1e-6, 1e3), "a size, or [width, height]", 1, 2, single=True),
        None, "m",
        "Diameter, side or width; or width and height. For `excite`, the largest swing of a "
        "joint, in rad. Chosen to fit when absent."),
    Key("path.period", number(0.05, 86400), None, "s",
        "The time of one lap. Chosen within the speed and effort limits when absent."),
    Key("path.plane", choice(*PLANES), None, "",
        "The shape's plane. When absent, the first of `xy`, `xz`, `yz` that the task has."),
    Key("path.phase", number(0, 1), 0.0, "laps",
        "The fraction of a lap at which to begin."),
    Key("path.center", VECTOR, None, "m",
        "The middle of the path. When absent, wherever puts a shape's beginning at the tool's "
        "start position; a file's waypoints stay where they are."),
    Key("path.orientation", VECTOR, None, "rad",
        "The tool's roll, pitch and yaw. When absent, the tool keeps its start orientation."),
    Key("path.turn", VECTOR, None, "rad",
        "A rotation vector on root axes. The tool swings by plus and minus this once a lap."),
    Key("path.ramp", number(0, 600), 0.5, "s",
        "The time to reach full speed, and to stop. 0 starts and ends in motion, in simulation."),
    Key("path.settle", number(0, 600), 0.2, "s",
        "The time at full speed before the first measured lap."),
    Key("path.approach", BOOLEAN, True, "",
        "Travel slowly from `robot.start` to the path's beginning, if they differ. With false, "
        "in simulation, the control law must recover from the difference."),
    Key("path.file", FILE, None, "",
        "Waypoints in CSV, for `path.shape:=file`."),
    Key("path.closed", BOOLEAN, None, "",
        "Whether a file's path returns to its first waypoint. When absent, it does if the last "
        "waypoint repeats the first."),
    Key("path.stop", BOOLEAN, False, "",
        "Go straight between a file's waypoints and stop at each, rather than smoothly through."),
    Key("path.relative", BOOLEAN, False, "",
        "Shift a file's path so that it begins at the tool's start position."),

    Key("ik.inverse", choice("repeatable", "pseudoinverse", "ppr_optimal"), "repeatable", "",
        "How spare joints are used."),
    Key("ik.rows", MATRIX, None, "",
        "The rows V, one for each spare joint. Designed by the direct method when absent."),
    Key("ik.weights", POSITIVE_EACH, None, "",
        "The cost of each joint's speed. It weights `pseudoinverse`, and the inverse that the "
        "design of `ik.rows` imitates."),
    Key("ik.region", MATRIX, None, "rad, m",
        "[lowest, highest] for each joint: the region over which to design `ik.rows` or `ik.k`. "
        "Along the path when absent."),
    Key("ik.bound", POSITIVE, None, "",
        "Design `ik.rows` as [R I] with the norm of R at most this, as the paper bounds r."),
    Key("ik.k", number(), None, "",
        "The member of the `ppr_optimal` family. The best for `ik.region` when absent."),
    Key("ik.gain", number(0, 1e4, above=True), 50.0, "1/s",
        "μ of the dynamic inverter: the rate at which its errors decay."),
    Key("ik.initial", PER_JOINT, None, "rad, m",
        "The inverter's initial estimate, which chooses the branch. `robot.start` when absent."),
    Key("ik.initial_inverse", MATRIX, None, "",
        "The inverter's initial Γ. The exact inverse Jacobian at `ik.initial` when absent."),
    Key("ik.transient", BOOLEAN, False, "",
        "Let the inverter converge while the arm moves, rather than before. In simulation only."),
    Key("ik.step", number(1e-4, 0.1), None, "s",
        "The time between knots. When absent, 0.01, or one control step with `ik.transient`."),

    Key("controller.law", choice("computed_torque", "velocity_free"), "computed_torque", "",
        "The torque law."),
    Key("controller.error", choice("joint", "euler", "cross", "log"), "joint", "",
        "The error that `computed_torque` makes linear."),
    Key("controller.approximation", choice("exact", "first_order", "identity"), "exact", "",
        "The matrix L of `cross`: exact, to first order, or I (resolved acceleration)."),
    Key("controller.bandwidth", number(0, 1e4, above=True), None, "rad/s",
        "Where the closed loop's poles lie. When absent, 40, or less to suit the rate, the delay "
        "and the encoders."),
    Key("controller.integral", BOOLEAN, False, "",
        "Integral action in `computed_torque`."),
    Key("controller.friction", choice("reference", "measured"), "reference", "",
        "The velocity at which `computed_torque` compensates friction. `measured` is exact far "
        "from the path too, but makes light links chatter."),
    Key("controller.kp", POSITIVE_EACH, None, "1/s²",
        "Proportional gain of `computed_torque`. Overrides the bandwidth."),
    Key("controller.kd", POSITIVE_EACH, None, "1/s",
        "Derivative gain of `computed_torque`. Overrides the bandwidth."),
    Key("controller.ki", NOT_NEGATIVE_EACH, None, "1/s³",
        "Integral gain of `computed_torque`. Overrides the bandwidth and `controller.integral`."),
    Key("controller.kv", POSITIVE_EACH, None, "N·m·s/rad",
        "K_v of `velocity_free`. Twice the bandwidth times M(q) when absent."),
    Key("controller.task_gain", POSITIVE_EACH, None, "1/s",
        "K of `velocity_free`. Half the bandwidth when absent."),
    Key("controller.filter_gain", POSITIVE_EACH, None, "1/s",
        "A of `velocity_free`. 25 times the bandwidth when absent."),
    Key("controller.velocity_filter", POSITIVE, None, "rad/s",
        "The cutoff of the filtered difference, where joint states carry no velocity. Ten times "
        "the bandwidth when absent."),
    Key("controller.rate", number(1, 20000), 1000.0, "Hz",
        "The control rate in simulation. On hardware it is the measured rate of the joint states."),
    Key("controller.continuous", BOOLEAN, False, "",
        "Evaluate the law inside the integrator, in a one-process run. The nodes always sample."),
    Key("controller.priority", number(1, 99, whole=True), None, "",
        "Run the controller with this real-time (SCHED_FIFO) priority; on a free-running arm also "
        "the watchdog, one above it, and the ik and trajectory nodes, one below."),
    Key("controller.cpu", number(0, 4095, whole=True), None, "",
        "Pin the controller to this CPU."),

    Key("safety.max_error", POSITIVE, 0.1, "rad, m",
        "Stop when a joint is this far from its reference."),
    Key("safety.effort_rate", POSITIVE_EACH, None, "N·m/s, N/s",
        "How fast an effort command may change. When absent, 900, or five effort limits a second "
        "if that is more."),
    Key("safety.deceleration", POSITIVE, 8.0, "rad/s², m/s²",
        "How hard a controlled stop brakes the fastest joint."),
    Key("safety.margin", NOT_NEGATIVE, 0.01, "rad",
        "Stop when a joint could no longer brake this far before its limit. A tenth of it, in m, "
        "for a prismatic joint."),
    Key("safety.travel_speed", POSITIVE, 0.25, "rad/s",
        "The top speed of a joint on the way to the path's beginning. A fifth of it, in m/s, for "
        "a prismatic joint."),
    Key("safety.self_collision", BOOLEAN, True, "",
        "Check the path for self-collision."),

    Key("plant.engine", choice("pinocchio", "mujoco", "direct_drive"), "pinocchio", "",
        "What simulates the arm."),
    Key("plant.payload", number(0, 1e4), 0.0, "kg",
        "A point mass at the tool that the controller doesn't know of."),
    Key("plant.encoder_counts", number(0, 2**32, whole=True), 0, "1/turn",
        "Encoder counts per turn, or per metre. With any, no velocity is published; 0 is exact."),
    Key("plant.delay", number(0, 1), 0.0, "s",
        "The time from a command to its effect. On hardware, the delay to allow for."),
    Key("plant.lockstep", BOOLEAN, True, "",
        "The simulator node waits for each command. With false it runs free, as hardware does."),

    Key("hardware.command", choice(*COMMANDS), None, "",
        "What the arm is sent. Required on hardware. In simulation, `effort` when absent, or "
        "`position` for an arm without inertials."),
    Key("hardware.controller", ROS_NAME, None, "",
        "The name of the ros2_control controller to drive. Required on hardware."),
    Key("hardware.gravity", choice("robot", "controller"), None, "",
        "Who adds gravity torque. Required on hardware for `effort`."),
    Key("hardware.joints", words(TEXT, "a list of joint names"), None, "",
        "The order of a command's entries, for a controller that can't be asked."),
    Key("hardware.joint_states", ROS_NAME, "joint_states", "",
        "The topic of the arm's joint states, in the namespace unless it begins with `/`."),
    Key("hardware.timeout", number(0.02, 60), 0.15, "s",
        "Silence for this long counts as a fault."),
    Key("hardware.wait", number(0.1, 3600), 10.0, "s",
        "How long to wait for a topic, a node or the controller before giving up."),
    Key("hardware.travel", BOOLEAN, None, "",
        "Whether the arm may travel, slowly, to the path's beginning. When absent, only if "
        "`robot.start` is given."),
    Key("hardware.autostart", BOOLEAN, False, "",
        "Start without a call to `/tracking/start`."),

    Key("monitor.max_error", POSITIVE, 1e-3, "m",
        "Warn when the tool is this far from the path in a lap."),
    Key("monitor.max_drift", POSITIVE, 1e-3, "rad, m",
        "Warn when a joint drifts this much in a lap."),
    Key("monitor.max_repeatability", POSITIVE, 1e-3, "m",
        "Warn when RP or RT exceeds this."),
    Key("monitor.min_laps_left", NOT_NEGATIVE, 1000.0, "laps",
        "Warn when drift would take a joint to its limit in fewer laps than this."),

    Key("report.figures", choice(*PAPERS), None, "",
        "Add the figures that this paper draws to the report."),
)
# fmt: on

KEYS = {key.name: key for key in _TABLE}
