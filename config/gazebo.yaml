description: A circle by torque on an arm in Gazebo, through gz_ros2_control. Give robot.tool.
path:
  shape: circle
hardware:
  command: effort
  controller: effort_controller  # As in config/controllers/effort.yaml.
  joint_states: joint_states
  gravity: controller  # Gazebo applies the torque as it is sent.
