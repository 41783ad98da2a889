description: A small, slow circle on a Franka FR3 that franka_ros2 drives.
robot:
  tool: fr3_link8  # The flange. With the Franka Hand, use fr3_hand_tcp.
path:
  shape: circle
  size: 0.1
  period: 8
safety:
  effort_rate: 900  # The robot faults above 1000 N·m/s.
hardware:
  # franka_bringup loads no controller for the arm. This is the one of franka_fr3_moveit_config.
  # For torque, load config/controllers/effort.yaml, and set `command` and `controller` to match.
  command: trajectory
  controller: fr3_arm_controller
  joint_states: franka/joint_states  # /joint_states is a copy at 30 Hz.
  gravity: robot
