"""Run a scenario on an arm that ros2_control drives. Read docs/hardware.md first.

ros2 launch robot_tracking hardware.launch.py scenario:=my_arm.yaml
ros2 launch robot_tracking hardware.launch.py scenario:=circle mock:=true  # With no arm.
"""

from launch.launch_description import LaunchDescription

from robot_tracking.ros.bringup.launch_glue import run_description


def generate_launch_description() -> LaunchDescription:
    return run_description(__file__, simulated=False)
