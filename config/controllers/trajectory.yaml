# For hardware.command:=trajectory hardware.controller:=joint_trajectory_controller
# The best choice for a first run: the arm stops by itself when the horizons stop coming.
controller_manager:
  ros__parameters:
    update_rate: 500  # Hz. Keep the rate that your robot's driver needs.
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    joint_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController

joint_trajectory_controller:
  ros__parameters:
    # Every joint from the root to robot.tool and no other, in any order.
    joints: [joint1, joint2, joint3, joint4, joint5, joint6]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolation_method: splines
    # Where this exists, true restarts each horizon on arrival, whatever its stamp says.
    allow_trajectory_replacement: false
