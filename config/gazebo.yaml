description: A circle by torque on an arm in Gazebo, through gz_ros2_control. Give robot.tool.
# Load the controller inactive, start this, and then activate it: under an active effort controller
# that has had no command, the arm falls.
path:
  shape: circle
hardware:
  command: effort
  controller: effort_controller  # As in config/controllers/effort.yaml.
  joint_states: joint_states
  # gz_ros2_control applies the torque as it is sent. Franka's Gazebo model adds gravity itself, as
  # the real arm does: for that one, use hardware.gravity:=robot.
  gravity: controller
