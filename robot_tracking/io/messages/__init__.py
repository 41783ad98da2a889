"""ROS 2 messages as bytes, with no ROS import."""
