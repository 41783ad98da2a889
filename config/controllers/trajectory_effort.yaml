# For hardware.command:=trajectory hardware.controller:=joint_trajectory_controller
# The recommended way to use torque, from Jazzy on. The PID runs in ros2_control's real-time loop,
# and adds the inverse dynamics that come with each trajectory. If all our nodes die, the arm
# brakes and is held. Set hardware.gravity to say whether the robot adds its own gravity torque.
controller_manager:
  ros__parameters:
    update_rate: 1000  # Hz. Keep the rate that your robot's driver needs.
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    joint_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController

joint_trajectory_controller:
  ros__parameters:
    # Every joint from the root to robot.tool and no other, in any order.
    joints: [joint1, joint2, joint3, joint4, joint5, joint6]
    command_interfaces: [effort]
    state_interfaces: [position, velocity]
    interpolation_method: splines
    # Where this exists, true restarts each horizon on arrival, whatever its stamp says.
    allow_trajectory_replacement: false
    # A timeout, like a violated tolerance under `constraints`, makes the controller hold the arm
    # without our last effort. Where that effort bears the arm's weight, the arm then sags.
    cmd_timeout: 0.0
    # These suit the bundled arm6. For your arm, path and update_rate, copy what this prints:
    #   robot-tracking check SCENARIO robot.urdf:=FILE controller.rate:=1000 \
    #       hardware.command:=trajectory hardware.interface:=effort
    gains:
      joint1: {p: 2540.0, i: 0.0, d: 84.7}
      joint2: {p: 5170.0, i: 0.0, d: 172.0}
      joint3: {p: 737.0, i: 0.0, d: 24.6}
      joint4: {p: 33.4, i: 0.0, d: 1.11}
      joint5: {p: 37.9, i: 0.0, d: 1.26}
      joint6: {p: 10.0, i: 0.0, d: 0.334}
