"""One module for each node. Nothing outside this folder imports rclpy or launch."""
