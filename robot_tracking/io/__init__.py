"""Files and messages: URDFs, path files, bags and ROS messages."""
