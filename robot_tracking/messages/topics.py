"""The names of the topics, relative to the namespace. A bag holds them as `/name`."""

JOINT_STATES = "joint_states"
ROBOT_DESCRIPTION = "robot_description"
CLOCK = "clock"
DIAGNOSTICS = "diagnostics"
TRANSFORMS = "tf"
STATIC_TRANSFORMS = "tf_static"

REFERENCE = "tracking/reference"
DESIRED_POSE = "tracking/desired_pose"
TARGET = "tracking/target"
JOINT_REFERENCE = "tracking/joint_reference"
STATUS = "tracking/status"
WATCHDOG = "tracking/watchdog"
SCENARIO = "tracking/scenario"
LINKED = "tracking/linked"
"""A node advertises this, and sends nothing on it, once it has discovered all that it needs."""
START = "tracking/start"
STOP = "tracking/stop"

DESIRED_PATH = "tracking/desired_path"
MARKERS = "tracking/markers"

SIMULATOR = "simulator"
"""The name under which the simulator poses as a ros2_control controller."""
SIMULATOR_STEP = "simulator/step"
"""In lockstep under trajectory commands, the controller's answer to each state."""
TRUE_POSITIONS = "simulator/true_positions"
"""JointState with the simulated arm's exact positions, while its encoders round them."""


def command_topic(controller: str, command: str) -> str:
    """Where a ros2_control controller listens, for one of the four ways to command."""
    return f"{controller}/{'joint_trajectory' if command == 'trajectory' else 'commands'}"
