"""Simulate a scenario, and watch it in RViz.

ros2 launch robot_tracking sim.launch.py scenario:=circle path.size:=0.2 rviz:=false
"""

from launch.launch_description import LaunchDescription

from robot_tracking.ros.bringup.launch_glue import run_description


def generate_launch_description() -> LaunchDescription:
    return run_description(__file__, simulated=True)
