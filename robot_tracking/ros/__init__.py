"""The nodes, and the graph that joins them. Nothing else imports rclpy or launch."""
