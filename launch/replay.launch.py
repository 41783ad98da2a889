"""Play a bag, or a run's folder, into the RViz view. It publishes no command.

ros2 launch robot_tracking replay.launch.py bag:=runs/circle speed:=0.5
"""

from launch.launch_description import LaunchDescription

from robot_tracking.ros.bringup.launch_glue import replay_description


def generate_launch_description() -> LaunchDescription:
    return replay_description(__file__)
