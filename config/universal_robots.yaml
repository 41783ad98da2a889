description: A small, slow circle on a Universal Robots arm that ur_robot_driver drives.
robot:
  tool: tool0
path:
  shape: circle
  size: 0.1
  period: 8
hardware:
  # Keep the speed slider at 100 %: horizons are timed by the clock, and can't be slowed down.
  # The driver also has joint_trajectory_controller, and forward_position_controller,
  # forward_velocity_controller and forward_effort_controller for the other commands.
  command: trajectory
  controller: scaled_joint_trajectory_controller
  joint_states: joint_states
  gravity: robot
