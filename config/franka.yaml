description: A small, slow circle on a Franka FR3 that franka_ros2 drives.
robot:
  tool: fr3_link8  # The flange. With the Franka Hand, use fr3_hand_tcp.
  # The robot aborts beyond these. They are libfranka's.
  acceleration_limits: 10
  jerk_limits: 5000
  # Towards an end at a distance d, a joint may move at sqrt(2 * deceleration * d) - offset.
  # From system image 5.9 on, the robot's own URDF has these figures: compare them.
  velocity_taper:  # deceleration, offset, lowest, highest
    - [6.0, 0.30, -2.7501, 2.7501]
    - [2.585, 0.20, -1.7918, 1.7918]
    - [3.5, 0.20, -2.9065, 2.9065]
    - [4.0, 0.30, -3.0481, -0.1458]
    - [17.0, 0.35, -2.8101, 2.8101]
    - [5.5, 0.35, 0.54092, 4.5205]
    - [17.0, 0.35, -3.0196, 3.0196]
path:
  shape: circle
  size: 0.1
  period: 8
safety:
  effort_rate: 900  # The robot faults above 1000 N·m/s.
hardware:
  # franka_bringup loads no controller for the arm. This is the one of franka_fr3_moveit_config.
  # It commands torque, so from Jazzy on it gets our inverse dynamics with each trajectory.
  # Don't use `position`: franka_ros2 leaves its rate limiters off, so one late command aborts.
  command: trajectory
  controller: fr3_arm_controller
  joint_states: franka/joint_states  # /joint_states is a copy at 30 Hz.
  gravity: robot
