description: A small, slow circle on a Universal Robots arm that ur_robot_driver drives.
robot:
  tool: tool0
path:
  shape: circle
  size: 0.1
  period: 8
hardware:
  # The pendant's speed slider slows the path, down to a standstill.
  # From Lyrical on there is no scaled controller, and joint_trajectory_controller is used.
  # The driver also has forward_position_controller, forward_velocity_controller and
  # forward_effort_controller for the other commands.
  command: trajectory
  controller: scaled_joint_trajectory_controller
  joint_states: joint_states
  gravity: robot
