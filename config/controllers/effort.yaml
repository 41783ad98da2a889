# For hardware.command:=effort hardware.controller:=effort_controller
# This runs our own torque laws. trajectory_effort.yaml is the safer way to use torque.
# The last torque stays applied when its publisher dies, so have another controller ready to take
# over. Set hardware.gravity to say whether the robot adds its own gravity torque.
controller_manager:
  ros__parameters:
    update_rate: 500  # Hz. Keep the rate that your robot's driver needs.
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      type: forward_command_controller/ForwardCommandController

effort_controller:
  ros__parameters:
    # Every joint from the root to robot.tool and no other, in any order.
    joints: [joint1, joint2, joint3, joint4, joint5, joint6]
    interface_name: effort
