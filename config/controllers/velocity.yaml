# For hardware.command:=velocity hardware.controller:=velocity_controller
# The last velocity stays applied when its publisher dies. Only the watchdog node then stops the arm.
controller_manager:
  ros__parameters:
    update_rate: 500  # Hz. Keep the rate that your robot's driver needs.
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    velocity_controller:
      type: forward_command_controller/ForwardCommandController

velocity_controller:
  ros__parameters:
    # Every joint from the root to robot.tool and no other, in any order.
    joints: [joint1, joint2, joint3, joint4, joint5, joint6]
    interface_name: velocity
