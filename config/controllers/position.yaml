# For hardware.command:=position hardware.controller:=position_controller
# Each position goes straight to the servos, so a late command is felt as a jolt. A Franka aborts.
controller_manager:
  ros__parameters:
    update_rate: 500  # Hz. Keep the rate that your robot's driver needs.
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    position_controller:
      type: forward_command_controller/ForwardCommandController

position_controller:
  ros__parameters:
    # Every joint from the root to robot.tool and no other, in any order.
    joints: [joint1, joint2, joint3, joint4, joint5, joint6]
    interface_name: position
